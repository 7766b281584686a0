import fs from 'node:fs';
import path from 'node:path';
import type {Redactor} from '../redaction';
import {dateAt, now} from '../support/clock';
import {removeIfOlder} from '../support/file-lock';
import {SnapshotFolder} from './folder';
import {debug} from './log';
import {isHashed, usageNameOf} from './usage-names';

/** What one process used of one folder. `hcp prune` reads these. */
export interface UsageRecord {
  startedAt: string;
  /** `running` stays if the process is killed. */
  status: 'running' | 'passed' | 'failed';
  /** As `usageNameOf` gives them. */
  used: string[];
  /** The most common among those, in milliseconds, and the others by file. Text, as it may be Infinity. */
  ttl?: string;
  otherTtls?: Record<string, string>;
}

/** Processes that share this variable's value are one run, whose logs replace those of earlier runs. */
export const RUN_VARIABLE = 'HCP_RUN_ID';
const KEPT_MS = 7 * 24 * 60 * 60 * 1000;

export const usageFolderOf = (root: string): string => path.join(root, '.local', 'usage');

export function forgetUsage(root: string): void {
  fs.rmSync(usageFolderOf(root), {recursive: true, force: true});
  debug?.('deleted the usage logs of %s', root);
}

/** One proxy. */
interface User {
  /** Absolute paths. It goes on filling the set. */
  used: Set<string>;
  ttlOf(file: string): number | undefined;
  redactor: Redactor;
}

const logs = new Map<string, UsageLog>();

function finishAll(code: number): void {
  for (const log of logs.values()) log.finish(Boolean(code || process.exitCode));
}

function ttlFields(ttls: [name: string, ttl: number | undefined][]): Pick<UsageRecord, 'ttl' | 'otherTtls'> {
  const known = ttls.flatMap(([name, ttl]) => (ttl === undefined ? [] : [[name, String(ttl)]]));
  const counts = new Map<string, number>();
  for (const [, ttl] of known) counts.set(ttl, (counts.get(ttl) ?? 0) + 1);
  const [usual] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  const others = known.filter(([, ttl]) => ttl !== usual);
  return {
    ttl: usual,
    otherTtls: others.length > 0 ? (Object.fromEntries(others) as Record<string, string>) : undefined,
  };
}

/** Notes which snapshots this process uses. A folder that cannot be written goes without. */
export class UsageLog {
  readonly #users: User[] = [];
  readonly #run = process.env[RUN_VARIABLE]?.replace(/\W/g, '_').slice(0, 60);
  readonly #name = `${this.#run ?? 'suite'}-${process.pid}-${Math.random().toString(36).slice(2)}.json`;
  readonly #startedAt = dateAt(now()).toISOString();
  /** By file. What one proxy has had to hide stays hidden. */
  readonly #hashedNames = new Map<string, string>();
  #failed = false;
  #written = '';

  private constructor(private readonly root: string) {}

  /** Every proxy of a process shares the log for its folder. */
  static begin(root: string, user: User): UsageLog {
    if (logs.size === 0) {
      process.on('exit', finishAll);
      // mocha sets the exit code in a listener of its own, so ours has to come after it.
      process.on('beforeExit', () => process.off('exit', finishAll).on('exit', finishAll));
    }
    const log = logs.get(root) ?? new UsageLog(root);
    logs.set(root, log);
    log.#users.push(user);
    log.#write('running');
    return log;
  }

  finish(failed: boolean): void {
    this.#failed ||= failed;
    this.#write(this.#failed ? 'failed' : 'passed');
  }

  #write(status: UsageRecord['status']): void {
    const files = new Map(this.#users.flatMap(user => [...user.used].map(file => [file, user] as const)));
    const state = `${status} ${files.size}`;
    if (state === this.#written || !fs.existsSync(this.root)) return;
    // Root could write there all the same.
    if ((fs.statSync(this.root).mode & 0o222) === 0) return;
    const named = [...files].map(([file, user]): [string, number | undefined] => [
      this.#nameOf(file, user),
      user.ttlOf(file),
    ]);
    const [used, ttls] = [named.map(([name]) => name).sort(), ttlFields(named)];
    const record: UsageRecord = {startedAt: this.#startedAt, status, used, ...ttls};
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

  /** The latest proxy may know a secret that the file's own user did not. */
  #nameOf(file: string, user: User): string {
    const name =
      this.#hashedNames.get(file) ??
      usageNameOf(this.root, file, user.redactor, this.#users.at(-1)!.redactor);
    if (isHashed(name)) this.#hashedNames.set(file, name);
    return name;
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
