import type {TestInfo} from '@playwright/test';
import {SCOPE_HEADER} from '../../intercept/markers';
import {splitUrl} from '../../message/url';
import type {Rule} from '../../rules/rule';
import {isLoopback} from '../../support/loopback';
import {Harness} from '../harness';
import {browsersOwnRequests} from './browsers';
import {faults, shares, TEST_PREFIX, testsUnderWay} from './run-folder';
import {SpecFile} from './spec-file';
import {Declarations} from './declarations';
import {appPorts} from './web-server';

/** A worker has a proxy of its own and runs one test at a time, so whatever reaches that proxy is that test's. */
export class Worker {
  readonly #harness = new Harness(process.cwd(), {port: 0});
  readonly #files = new Map<string, SpecFile>();
  readonly proxy = this.#harness.proxy;
  #proxyUrl = '';
  #count = 0;
  #testUnderWay?: string;

  async start(): Promise<void> {
    shares.put(`${process.pid}`, {});
    await this.#harness.start();
    const {HTTP_PROXY, NO_PROXY} = this.proxy.env;
    this.#proxyUrl = HTTP_PROXY;
    this.proxy.use(browsersOwnRequests);
    if (appPorts.length > 0) this.proxy.use(this.#toApps(NO_PROXY === ''));
  }

  /** `run` is a test with its `beforeEach` and `afterEach` hooks, or another hook. */
  async inScope(testInfo: TestInfo, run: () => Promise<void>): Promise<void> {
    const {scope, leave} = (await this.#fileOf(testInfo)).open(testInfo);
    const id = (this.#testUnderWay = `${TEST_PREFIX}${process.pid}-${++this.#count}`);
    testsUnderWay.put(id, {proxyUrl: this.#proxyUrl, isParallel: testInfo.config.workers > 1});
    await run();
    testsUnderWay.take(id);
    this.#testUnderWay = undefined;
    const message = [faults.take(id), scope.takeFault()?.message].filter(Boolean).join('\n\n');
    leave(message !== '');
    if (!message) return;
    // A test that is expected to fail must not do so for want of a snapshot.
    testInfo.expectedStatus = 'passed';
    throw Object.assign(new Error(message), {stack: `Error: ${message}`});
  }

  async stop(): Promise<void> {
    const stray = await this.#harness.stop();
    const files = [...this.#files.values()].map(file => file.share);
    shares.put(`${process.pid}`, {...this.#harness.usage, files});
    this.#harness.printSummary();
    if (stray) throw stray;
  }

  async #fileOf(testInfo: TestInfo): Promise<SpecFile> {
    const path = Declarations.fileOf(testInfo);
    if (!this.#files.has(path))
      this.#files.set(
        path,
        new SpecFile(this.#harness.file(path), await Declarations.of(testInfo), testInfo),
      );
    return this.#files.get(path)!;
  }

  /** Added here, the header reaches no other site and causes no CORS preflight. */
  #toApps(recordsLoopback: boolean): Rule {
    return {
      name: 'the app under test',
      request: request => {
        const {hostname, port} = splitUrl(request.url).origin;
        if (!isLoopback(hostname) || (recordsLoopback && !appPorts.includes(port))) return;
        request.record = false;
        if (this.#testUnderWay) request.headers.set(SCOPE_HEADER, this.#testUnderWay);
      },
    };
  }
}
