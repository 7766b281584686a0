import path from 'node:path';
import {DEFAULT_DIR, loadConfigNow, projectOf} from '../cli/config';
import {printSummary, requestCountOf} from '../cli/summary';
import type {ProxyOptions} from '../options';
import {REPORTS_VARIABLE} from '../pipeline/shared-reports';
import {HttpCachingProxy} from '../proxy';
import type {Usage} from '../run';
import type {Door, Scoping} from '../scoping';
import {TestFileLogs} from '../store/test-file-logs';
import {testFileNameOf} from '../store/test-names';
import type {UsageRecord, UsageUser} from '../store/usage-log';
import {asError} from '../support/errors';
import {TestFile} from './test-file';

const isCi = (): boolean => !/^(?:|0|false)$/i.test(process.env.CI ?? '');

export const defaultMode = (): 'replay' | 'auto' => (isCi() ? 'replay' : 'auto');

/** A proxy that a harness can take over. Until one does, it logs its usage as any other. */
export class RunnerProxy extends HttpCachingProxy {
  logs?: TestFileLogs;

  get insides(): {scoping: Scoping; maskName: (name: string) => string} {
    return {scoping: this.scoping, maskName: name => this.maskName(name)};
  }

  override unref(): void {
    super.unref();
  }

  override closeIdle(): void {
    super.closeIdle();
  }

  /** As `env`, for a client that is to come in by that door. */
  envAt(door: Door): Record<string, string> {
    return this.envFor(
      Object.assign(new URL(this.env.HCP_PROXY_URL), {port: new URL(door.url).port}).href.slice(0, -1),
    );
  }

  protected override beginUsage(root: string, user: UsageUser): Usage {
    return this.scoping.faults ? (this.logs = new TestFileLogs(root, user)) : super.beginUsage(root, user);
  }

  /** The summary counts them. */
  protected override tellOfExpired(): void {}
}

function proxyOf(project: string, overrides: Partial<ProxyOptions>): RunnerProxy {
  const config = loadConfigNow(project);
  const defaults = {cachePath: path.join(project, DEFAULT_DIR), mode: defaultMode()};
  const given = Object.entries({...config?.options, ...overrides}).filter(([, value]) => value !== undefined);
  try {
    return new RunnerProxy({...defaults, ...Object.fromEntries(given)});
  } catch (error) {
    throw config
      ? Object.assign(asError(error), {message: `${config.file}: ${asError(error).message}`})
      : error;
  }
}

/** What every runner's integration does: a proxy from `hcp.config.*`, and a scope for each test. */
export class Harness {
  readonly #proxy: RunnerProxy;
  readonly #files = new Map<string, TestFile>();
  readonly #hasReadConfig: boolean;

  /** `project` has the config file. `overrides` go on top of it, or are a proxy that is yet to start. */
  constructor(
    readonly project = process.cwd(),
    overrides: Partial<ProxyOptions> | RunnerProxy = {},
  ) {
    this.#proxy = overrides instanceof RunnerProxy ? overrides : proxyOf(project, overrides);
    this.#proxy.insides.scoping.faults = [];
    this.#hasReadConfig = this.#proxy !== overrides;
  }

  get proxy(): HttpCachingProxy {
    return this.#proxy;
  }

  async start(): Promise<void> {
    await this.#proxy.start();
    this.#proxy.intercept();
  }

  /** Lets the process end while the proxy runs, for a runner that may never say that it is done. */
  unref(): void {
    this.#proxy.unref();
  }

  /** As a backend would in time. A client's kept-alive connection may be all that holds the process. */
  closeIdleConnections(): void {
    this.#proxy.closeIdle();
  }

  /** The same object until `stop()`. With no path, it is for the hooks that belong to no file. */
  file(file?: string): TestFile {
    const name = file === undefined ? '' : testFileNameOf(this.project, file);
    if (!this.#files.has(name)) {
      if (file !== undefined && this.#hasReadConfig) this.#checkConfigOf(file);
      const {scoping, maskName} = this.#proxy.insides;
      const made = new TestFile(scoping, name, maskName);
      this.#files.set(name, made);
      this.#proxy.logs?.begin(() => made.run);
    }
    return this.#files.get(name)!;
  }

  /** Gives the misses that no test has been failed for, as one that came after its test had ended. */
  async stop(): Promise<Error | undefined> {
    const {scoping} = this.#proxy.insides;
    await this.#proxy.stop();
    this.#files.clear();
    const faults = scoping.takeFaults();
    return faults.length > 0
      ? new Error(`Outside any test, or after its test had ended:\n${faults.join('\n\n')}`)
      : undefined;
  }

  /** What `stop()` has logged, for a runner that spreads one file over several processes. */
  get usage(): {root?: string; logs: UsageRecord[]} {
    return {root: this.#proxy.logs?.root, logs: this.#proxy.logs?.finished ?? []};
  }

  /** Unless another process of the run collects the reports, as `hcp run` does. */
  printSummary(): void {
    if (!process.env[REPORTS_VARIABLE]) printSummary(this.#proxy.report());
  }

  /** For a process that ran only these files, and cannot know whether it is the run's last. */
  printPartSummary(fileNames: string[]): void {
    const report = this.#proxy.report();
    if (process.env[REPORTS_VARIABLE] || requestCountOf(report) === 0) return;
    printSummary(report, fileNames.length === 1 ? fileNames[0] : `${fileNames.length} files`);
  }

  #checkConfigOf(file: string): void {
    const own = projectOf(path.resolve(this.project, file), this.project);
    if (own !== this.project)
      throw new Error(
        `${file} has an hcp.config in ${own}, but this run uses the options and snapshots of ${this.project}. Run it from its own folder.`,
      );
  }
}
