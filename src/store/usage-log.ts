import fs from 'node:fs';
import path from 'node:path';
import {dateAt, now} from '../support/clock';
import {removeIfOlder} from '../support/file-lock';
import {SnapshotFolder} from './folder';
import {debug} from './log';

/** What one process used of one folder. `hcp prune` reads these. */
export interface UsageRecord {
  startedAt: string;
  /** `running` stays if the process is killed. */
  status: 'running' | 'passed' | 'failed';
  /** Relative to the snapshot folder, with forward slashes. */
  used: string[];
}

/** Processes that share this variable's value are one run, whose logs replace those of earlier runs. */
export const RUN_VARIABLE = 'HCP_RUN_ID';
const KEPT_MS = 7 * 24 * 60 * 60 * 1000;

export const usageFolderOf = (root: string): string => path.join(root, '.local', 'usage');

export function forgetUsage(root: string): void {
  fs.rmSync(usageFolderOf(root), {recursive: true, force: true});
  debug?.('deleted the usage logs of %s', root);
}

const logs = new Map<string, UsageLog>();

function finishAll(code: number): void {
  for (const log of logs.values()) log.finish(Boolean(code || process.exitCode));
}

/** Notes which snapshots this process uses. A folder that cannot be written goes without. */
export class UsageLog {
  /** Absolute paths: a set for each proxy, which goes on filling it. */
  readonly #sets: Set<string>[] = [];
  readonly #run = process.env[RUN_VARIABLE]?.replace(/\W/g, '_').slice(0, 60);
  readonly #name = `${this.#run ?? 'suite'}-${process.pid}-${Math.random().toString(36).slice(2)}.json`;
  readonly #startedAt = dateAt(now()).toISOString();
  #failed = false;
  #written = '';

  private constructor(private readonly root: string) {}

  /** Every proxy of a process shares the log for its folder. */
  static begin(root: string, used: Set<string>): UsageLog {
    if (logs.size === 0) {
      process.on('exit', finishAll);
      // mocha sets the exit code in a listener of its own, so ours has to come after it.
      process.on('beforeExit', () => process.off('exit', finishAll).on('exit', finishAll));
    }
    const log = logs.get(root) ?? new UsageLog(root);
    logs.set(root, log);
    log.#sets.push(used);
    log.#write('running');
    return log;
  }

  finish(failed: boolean): void {
    this.#failed ||= failed;
    this.#write(this.#failed ? 'failed' : 'passed');
  }

  #write(status: UsageRecord['status']): void {
    const files = new Set(this.#sets.flatMap(set => [...set]));
    const state = `${status} ${files.size}`;
    if (state === this.#written || !fs.existsSync(this.root)) return;
    // Root could write there all the same.
    if ((fs.statSync(this.root).mode & 0o222) === 0) return;
    const used = [...files].map(file => file.slice(this.root.length + 1).replaceAll(path.sep, '/'));
    const record: UsageRecord = {startedAt: this.#startedAt, status, used: used.sort()};
    try {
      const folder = new SnapshotFolder(this.root);
      const usage = folder.makeLocal('usage');
      if (!this.#written) this.#removeOlderLogs(usage);
      folder.writeLocal(path.join(usage, this.#name), `${JSON.stringify(record, null, 2)}\n`);
      this.#written = state;
    } catch {
      // A read-only checkout still replays.
    }
  }

  /** Without a run's name, nothing shows where one run ends and the next begins, so logs add up for a while. */
  #removeOlderLogs(folder: string): void {
    for (const name of fs.readdirSync(folder)) {
      const file = path.join(folder, name);
      if (!this.#run) removeIfOlder(file, KEPT_MS);
      else if (!name.startsWith(`${this.#run}-`)) fs.rmSync(file, {force: true, recursive: true});
    }
  }
}
