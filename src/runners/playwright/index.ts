import {
  test as base,
  type Fixtures,
  type PlaywrightTestArgs,
  type PlaywrightTestOptions,
  type PlaywrightWorkerArgs,
  type PlaywrightWorkerOptions,
  type TestInfo,
  type TestType,
} from '@playwright/test';
import type {HttpCachingProxy} from '../../proxy';
import {routeBrowsers} from './browsers';
import {leadRun} from './lead';
import {Worker} from './worker';

export {expect} from '@playwright/test';
export {proxied} from './web-server';

type TestArgs = Omit<PlaywrightTestArgs & PlaywrightTestOptions, 'proxy'> & {proxy: HttpCachingProxy};
type WorkerArgs = PlaywrightWorkerArgs & PlaywrightWorkerOptions;
type Args = TestArgs & WorkerArgs & {hcpWorker: Worker};
type Use<T = void> = (value: T) => Promise<void>;

leadRun();

async function hcpWorker({playwright, launchOptions}: Args, use: Use<Worker>): Promise<void> {
  const worker = new Worker();
  await worker.start();
  const undo = await routeBrowsers(playwright, launchOptions, worker.proxy);
  await use(worker);
  undo();
  await worker.stop();
}

async function hcpScope({hcpWorker, proxy}: Args, use: Use, testInfo: TestInfo): Promise<void> {
  if (proxy !== hcpWorker.proxy)
    throw new Error(
      'test.use({proxy}) would go round the snapshots. Set upstream.proxy in hcp.config instead.',
    );
  await hcpWorker.inScope(testInfo, use);
}

const fixtures = {
  hcpWorker: [hcpWorker, {scope: 'worker', auto: true, box: true}],
  // Playwright has an option of this name, which it gives to each context. The proxy serves as that too.
  proxy: ({hcpWorker}: Args, use: Use<HttpCachingProxy>) => use(hcpWorker.proxy),
  hcpScope: [hcpScope, {auto: 'all-hooks-included', box: true}],
};

/** Playwright's `test`, with a scope for each test and the running proxy as the fixture `proxy`. */
export const test = base.extend(fixtures as Fixtures) as unknown as TestType<TestArgs, WorkerArgs>;
