import path from 'node:path';
import {dateAt, now} from '../support/clock';
import {shortHash} from '../support/file-names';
import {runName, type TestFileRun, usageOf, type UsageRecord, type UsageUser, writeUsage} from './usage-log';

/** A usage log for each test file, which takes the place of that file's last one. */
export class TestFileLogs {
  readonly finished: UsageRecord[] = [];
  readonly #runs: (() => TestFileRun)[] = [];
  readonly #startedAt = dateAt(now()).toISOString();

  constructor(
    readonly root: string,
    private readonly user: UsageUser,
  ) {}

  begin(run: () => TestFileRun): void {
    this.#runs.push(run);
    this.#write(run(), 'running', []);
  }

  /** A test's failure is in its file's run. What lies in no file's folder counts for each. */
  finish(): void {
    const runs = this.#runs.map(run => run());
    const byFolder = new Map<string, string[]>(runs.map(({folder}) => [folder, []]));
    const shared: string[] = [];
    for (const file of this.user.used)
      (byFolder.get(path.relative(this.root, file).split(path.sep)[0]) ?? shared).push(file);
    for (const run of runs)
      this.#write(run, run.hasFailed ? 'failed' : 'passed', [...byFolder.get(run.folder)!, ...shared]);
  }

  #write(testFile: TestFileRun, status: UsageRecord['status'], files: string[]): void {
    const usage = usageOf(this.root, new Map(files.map(file => [file, this.user])));
    const record = {startedAt: this.#startedAt, status, ...usage, testFile};
    if (status !== 'running') this.finished.push(record);
    if (testFile.name || status !== 'running') writeTestFileLog(this.root, record);
  }
}

export function writeTestFileLog(root: string, record: UsageRecord & {testFile: TestFileRun}): void {
  // The hooks of no file run in every process, and each may need other snapshots.
  const own = record.testFile.name || `${process.pid}`;
  writeUsage(root, `${runName() ?? 'tests'}-${shortHash(own, 12)}.json`, record);
}
