import {patch} from '../support/patch';
import {Harness} from './harness';
import {gatherReports} from './lead-process';
import type {TestScope} from './test-scope';

/* For `mocha --require http-caching-proxy/mocha`. */

interface Runnable {
  type: 'test' | 'hook';
  title: string;
  originalTitle?: string;
  file?: string;
  /** It has called `skip()`. */
  pending: boolean;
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
  title: string;
  file?: string;
  suites: Suite[];
  tests: Test[];
  ctx: Record<string, unknown>;
  hasOnly(): boolean;
  afterAll(title: string, hook: (this: HookContext) => Promise<void>): void;
}

type Done = (error?: unknown) => void;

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
  readonly #suiteTitles = new Map<Suite, string[]>();
  readonly #started = new Set<Test>();
  #open?: {owner: unknown; when: string; scope: TestScope; hasFailed: boolean};

  constructor(private readonly root: Suite) {
    const counts = new Map<string, number>();
    const titlesOf = ({file, title}: Test | Suite, above: string[]): string[] => {
      const id = JSON.stringify([file, above, title]);
      const count = counts.set(id, (counts.get(id) ?? 0) + 1).get(id)!;
      return count > 1 ? [...above, title, `#${count}`] : [...above, title];
    };
    const visit = (suite: Suite, titles: string[]): void => {
      this.#suiteTitles.set(suite, titles);
      for (const test of suite.tests) this.#titles.set(test, titlesOf(test, titles));
      for (const inner of suite.suites) visit(inner, titlesOf(inner, titles));
    };
    visit(root, []);
  }

  /** Calls `start` in the runnable's scope, with the callback that mocha is to get its result through. */
  run(runnable: Runnable, start: (done: Done) => unknown, done: Done): unknown {
    const [, when, each] =
      /^"(before|after) (each|all)"/.exec(runnable.originalTitle ?? runnable.title) ?? [];
    const isHook = runnable.type === 'hook';
    const test = isHook ? (each === 'each' ? runnable.ctx.currentTest : undefined) : (runnable as Test);
    const {parent} = runnable;
    // Which file a root hook is in cannot be told, so each starts afresh, whichever others run.
    const owner = test ?? (parent.root ? runnable : parent);
    if (this.#open?.owner !== owner || (!test && this.#open.when !== when)) {
      this.#leave();
      const scope = test
        ? this.#openTest(test)
        : harness
            .file(parent.root ? undefined : runnable.file)
            .openHooks(this.#suiteTitles.get(parent) ?? [parent.title], when as 'before');
      this.#open = {owner, when, scope, hasFailed: false};
    }
    const open = this.#open!;
    const end: Done = error => {
      // A hook that fails ends its suite, so a miss in `beforeEach` is left for its test.
      const isLeft = isHook && test && when === 'before' && !error && !runnable.pending;
      const fault = isLeft ? undefined : open.scope.takeFault();
      open.hasFailed ||= Boolean(error) && !runnable.pending;
      if (fault && error && !runnable.pending) fault.cause = error;
      // A miss is no reason to skip.
      if (fault) runnable.pending = false;
      done(fault ?? error);
    };
    return open.scope.run(() => start(end));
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

let started: Promise<void> | undefined;

/** Mocha may never come to a hook, as when a file fails to load. */
const startProxy = (): Promise<void> => (started ??= harness.start().then(() => harness.unref()));

function stopProxy(): Promise<Error | undefined> {
  started = undefined;
  return harness.stop();
}

async function start(this: HookContext): Promise<void> {
  this.timeout(HOOK_TIMEOUT_MS);
  await startProxy();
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
    return isOwn ? run.run(runnable, proceed, done as Done) : proceed(done);
  });
  // Added now, so that it comes after the root hooks of the test files.
  root.afterAll(STOP, async function () {
    this.timeout(HOOK_TIMEOUT_MS);
    undo();
    run.finish();
    const stray = await stopProxy();
    // For the next file, as it loads.
    if (process.env.MOCHA_WORKER_ID) await startProxy();
    if (stray) throw stray;
  });
}

/** Mocha waits for this before it loads the test files, whose top level may make requests too. */
export async function mochaHooks(): Promise<{beforeAll: () => Promise<void>}> {
  await startProxy();
  return {beforeAll: start};
}

let printSummary: (() => void) | undefined;

/** These two run in the main process alone, also with `--parallel`. */
export function mochaGlobalSetup(): void {
  printSummary = gatherReports();
}

export async function mochaGlobalTeardown(): Promise<void> {
  if (started) await stopProxy();
  printSummary?.();
}
