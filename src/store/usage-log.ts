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
  testFile?: TestFileRun;
}

/** How a test file ran under a runner's integration. */
export interface TestFileRun {
  /** Its path below the project; empty for the hooks that belong to no file. */
  name: string;
  /** That of its scopes. */
  folder: string;
  hasFailed: boolean;
  isFiltered: boolean;
  /** The scopes of the tests that its source skips. */
  skipped: string[];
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
export interface UsageUser {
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

export const runName = (): string | undefined => process.env[RUN_VARIABLE]?.replace(/\W/g, '_').slice(0, 60);

export function usageOf(
  root: string,
  files: Map<string, UsageUser>,
  nameOf = (file: string, {redactor}: UsageUser): string => usageNameOf(root, file, redactor),
): Pick<UsageRecord, 'used' | 'ttl' | 'otherTtls'> {
  const named = [...files].map(([file, user]): [string, number | undefined] => [
    nameOf(file, user),
    user.ttlOf(file),
  ]);
  return {used: named.map(([name]) => name).sort(), ...ttlFields(named)};
}

/** What several logs have used between them. */
export function joinedUsage(logs: UsageRecord[]): Pick<UsageRecord, 'used' | 'ttl' | 'otherTtls'> {
  const ttls = new Map<string, number | undefined>();
  for (const {used, ttl, otherTtls} of logs)
    for (const name of used) {
      const text = otherTtls?.[name] ?? ttl;
      ttls.set(name, text === undefined ? undefined : Number(text));
    }
  return {used: [...ttls.keys()].sort(), ...ttlFields([...ttls])};
}

/** False for a folder that is not there or cannot be written: a read-only checkout still replays. */
export function writeUsage(
  root: string,
  name: string,
  record: UsageRecord,
  before?: (usage: string) => void,
): boolean {
  try {
    // Root could write there all the same.
    if ((fs.statSync(root).mode & 0o222) === 0) return false;
    const folder = new SnapshotFolder(root);
    const usage = folder.makeLocal('usage');
    before?.(usage);
    folder.writeLocal(path.join(usage, name), `${JSON.stringify(record, null, 2)}\n`);
    return true;
  } catch {
    return false;
  }
}

/** Notes which snapshots this process uses. */
export class UsageLog {
  readonly #users: UsageUser[] = [];
  readonly #run = runName();
  readonly #name = `${this.#run ?? 'suite'}-${process.pid}-${Math.random().toString(36).slice(2)}.json`;
  readonly #startedAt = dateAt(now()).toISOString();
  /** By file. What one proxy has had to hide stays hidden. */
  readonly #hashedNames = new Map<string, string>();
  #failed = false;
  #written = '';

  private constructor(private readonly root: string) {}

  /** Every proxy of a process shares the log for its folder. */
  static begin(root: string, user: UsageUser): UsageLog {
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
    if (state === this.#written) return;
    const usage = usageOf(this.root, files, (file, user) => this.#nameOf(file, user));
    const clear = this.#written ? undefined : (folder: string): void => this.#removeOlderLogs(folder);
    if (writeUsage(this.root, this.#name, {startedAt: this.#startedAt, status, ...usage}, clear))
      this.#written = state;
  }

  /** The latest proxy may know a secret that the file's own user did not. */
  #nameOf(file: string, user: UsageUser): string {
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
