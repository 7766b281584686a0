import {collectReports, newReportsFolder, REPORTS_VARIABLE} from '../pipeline/shared-reports';
import {patch} from '../support/patch';
import {Harness} from './harness';
import type {TestScope} from './test-scope';

/* For `mocha --require http-caching-proxy/mocha`. */

interface Runnable {
  type: 'test' | 'hook';
  title: string;
  originalTitle?: string;
  file?: string;
  parent: Suite;
  ctx: {currentTest?: Test};
  run(done: (error?: unknown) => void): void;
}

interface Test extends Runnable {
  state?: string;
  titlePath(): string[];
  isPending(): boolean;
  currentRetry(): number;
  retriedTest?(): Test | undefined;
}

interface Suite {
  root: boolean;
  ctx: Record<string, unknown>;
  titlePath(): string[];
  hasOnly(): boolean;
  eachTest(visit: (test: Test) => void): void;
  afterAll(title: string, hook: (this: HookContext) => Promise<void>): void;
}

interface HookContext {
  test: Runnable;
  timeout(milliseconds: number): void;
}

const HOOK_TIMEOUT_MS = 60_000;

const harness = new Harness();

/** The running proxy. A test has it as `this.proxy` too. */
export const {proxy} = harness;

/** One run of a root suite: all the files, or in a parallel run one. */
class SuiteRun {
  readonly #titles = new Map<Test, string[]>();
  readonly #started = new Set<Test>();
  #open?: {owner: unknown; scope: TestScope; hasFailed: boolean};

  constructor(private readonly root: Suite) {
    const counts = new Map<string, number>();
    root.eachTest(test => {
      const id = JSON.stringify([test.file, test.titlePath()]);
      const count = counts.set(id, (counts.get(id) ?? 0) + 1).get(id)!;
      this.#titles.set(test, count > 1 ? [...test.titlePath(), String(count)] : test.titlePath());
    });
  }

  /** Gives the callback that mocha is to get the runnable's result through. */
  enter(runnable: Runnable, done: (error?: unknown) => void): (error?: unknown) => void {
    const [, when, each] =
      /^"(before|after) (each|all)"/.exec(runnable.originalTitle ?? runnable.title) ?? [];
    const isHook = runnable.type === 'hook';
    const test = isHook ? (each === 'each' ? runnable.ctx.currentTest : undefined) : (runnable as Test);
    const {parent} = runnable;
    // Which file a root hook is in cannot be told, so each starts afresh, whichever others run.
    const owner = test ?? (parent.root ? runnable : `${when} ${runnable.file} ${parent.titlePath().join()}`);
    if (this.#open?.owner !== owner) {
      this.#leave();
      const scope = test
        ? this.#openTest(test)
        : harness
            .file(parent.root ? undefined : runnable.file)
            .openHooks(parent.titlePath(), when as 'before');
      this.#open = {owner, scope, hasFailed: false};
    }
    const open = this.#open!;
    return error => {
      // A hook that fails ends its suite, so a miss in `beforeEach` is left for its test.
      const fault = isHook && test && when === 'before' && !error ? undefined : open.scope.takeFault();
      open.hasFailed ||= Boolean(error);
      done(fault && error ? Object.assign(fault, {cause: error}) : (fault ?? error));
    };
  }

  finish(): void {
    this.#leave();
    for (const [test, titles] of this.#titles) {
      const file = harness.file(test.file);
      if (test.isPending()) file.noteSkipped(titles);
      else if (!this.#started.has(test)) file.noteFiltered();
      if (this.root.hasOnly()) file.noteFiltered();
    }
  }

  #openTest(test: Test): TestScope {
    const first = test.retriedTest?.() ?? test;
    this.#started.add(first);
    return harness
      .file(test.file)
      .openTest(this.#titles.get(first) ?? test.titlePath(), test.currentRetry() > 0);
  }

  #leave(): void {
    this.#open?.scope.leave(this.#open.hasFailed);
    this.#open = undefined;
  }
}

async function start(this: HookContext): Promise<void> {
  this.timeout(HOOK_TIMEOUT_MS);
  await harness.start();
  const root = this.test.parent;
  const run = new SuiteRun(root);
  root.ctx.proxy = proxy;
  const STOP = 'stop http-caching-proxy';
  // No hook sees a suite's own hooks, and none can fail a test without ending its suite.
  const runnables = Object.getPrototypeOf(Object.getPrototypeOf(this.test)) as Runnable;
  const undo = patch(runnables, 'run', (proceed, [done], runnable) => {
    let top = runnable.parent as Suite & {parent?: Suite};
    while (top?.parent) top = top.parent;
    const isOwn = top === root && !runnable.title.includes(STOP);
    return proceed(isOwn ? run.enter(runnable, done as (error?: unknown) => void) : done);
  });
  // Added now, so that it comes after the root hooks of the test files.
  root.afterAll(STOP, async function () {
    this.timeout(HOOK_TIMEOUT_MS);
    undo();
    run.finish();
    const stray = await harness.stop();
    if (stray) throw stray;
  });
}

export const mochaHooks: {beforeAll: () => Promise<void>} = {beforeAll: start};

let reports: string | undefined;

/** These two run in the main process alone, also with `--parallel`. */
export function mochaGlobalSetup(): void {
  if (!process.env[REPORTS_VARIABLE]) process.env[REPORTS_VARIABLE] = reports = newReportsFolder();
}

export function mochaGlobalTeardown(): void {
  if (!reports) return;
  delete process.env[REPORTS_VARIABLE];
  harness.printSummary(collectReports(reports));
  reports = undefined;
}
