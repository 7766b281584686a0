import {projectOf} from '../cli/config';
import {ignore} from '../message/body';
import {REPORTS_VARIABLE} from '../pipeline/shared-reports';
import type {HttpCachingProxy} from '../proxy';
import {Harness} from './harness';
import {joinSummary} from './jest-summary';
import {inScope, joinFaults, TestTree} from './test-tree';

/* What is used of jest-circus. */

interface Block {
  type: 'describeBlock';
  name: string;
  mode?: string;
  parent?: Block;
  children: (Block | Test)[];
  hooks: Hook[];
}

interface Test {
  type: 'test';
  name: string;
  mode?: string;
  parent: Block;
  fn?: () => unknown;
  errors: unknown[];
}

interface Hook {
  type: 'beforeAll' | 'afterAll' | 'beforeEach' | 'afterEach';
  parent: Block;
  fn: () => unknown;
}

type CircusEvent =
  | {name: 'run_start' | 'run_finish'}
  | {name: 'test_started' | 'test_done' | 'test_skip' | 'test_todo'; test: Test}
  | {name: 'hook_success' | 'hook_failure'; hook: Hook; error?: unknown}
  | {name: 'run_describe_finish'; describeBlock: Block};

interface CircusState {
  rootDescribeBlock: Block;
  unhandledErrors: unknown[];
}

type Handler = (event: CircusEvent, state: CircusState) => unknown;

interface Matchers {
  state: {testPath: string; currentTestIdentity?(): Test | undefined};
}

const ONCE: Partial<Record<Hook['type'], 'before' | 'after'>> = {beforeAll: 'before', afterAll: 'after'};

const isSkippedInSource = (node: Test | Block | undefined): boolean =>
  node !== undefined && (node.mode === 'skip' || node.mode === 'todo' || isSkippedInSource(node.parent));

/** One test file, with a proxy of its own, as it has its own modules. */
class JestRun {
  readonly proxy: HttpCachingProxy;
  readonly started: Promise<void>;
  readonly #harness: Harness;
  readonly #faults: Error[] = [];
  #tree!: TestTree;
  #stopped?: Promise<Error | undefined>;

  /** `env` is the sandbox's copy of `process.env`. */
  constructor(
    private readonly matchers: Matchers,
    private readonly env: NodeJS.ProcessEnv,
    previous?: JestRun,
  ) {
    env[REPORTS_VARIABLE] = joinSummary();
    const giveBack = this.#lendEnv();
    try {
      this.#harness = new Harness(projectOf(matchers.state.testPath));
    } finally {
      giveBack();
    }
    this.proxy = this.#harness.proxy;
    this.started = this.#start(previous);
  }

  /** Comes before Jest's own handlers, which then take a miss for the failure of the test or hook. */
  readonly addFault: Handler = event => {
    if (event.name === 'test_done') {
      const fault = this.#tree.enter(event.test, 'test').takeFault();
      if (fault) event.test.errors.unshift(fault);
    } else if (event.name === 'hook_success' || event.name === 'hook_failure') {
      const when = ONCE[event.hook.type];
      const fault = when && this.#tree.enter(this.#nodeOf(event.hook.parent), when).takeFault();
      if (fault && event.error) fault.cause = event.error;
      if (fault) Object.assign(event, {name: 'hook_failure', error: fault});
    }
  };

  /** Comes after them, when the result is known. */
  readonly follow: Handler = async (event, {rootDescribeBlock, unhandledErrors}) => {
    switch (event.name) {
      case 'run_start':
        await this.started;
        return this.#watch(rootDescribeBlock);
      case 'test_started':
        return this.#tree.enter(event.test, 'test');
      case 'test_done':
        return this.#leave(event.test, event.test.errors.length > 0);
      case 'test_skip':
      case 'test_todo':
        return isSkippedInSource(event.test)
          ? this.#tree.noteSkipped(event.test)
          : this.#tree.file.noteFiltered();
      case 'hook_failure':
        return ONCE[event.hook.type] && this.#leave(this.#nodeOf(event.hook.parent), true);
      case 'run_describe_finish':
        return this.#leave(this.#nodeOf(event.describeBlock), false);
      case 'run_finish': {
        const fault = await this.#stop(unhandledErrors.length > 0);
        return fault && unhandledErrors.push(fault);
      }
    }
  };

  async #start(previous?: JestRun): Promise<void> {
    // Jest tells nobody of a file that fails to load.
    if (previous) await previous.started.then(() => previous.#stop(true)).catch(ignore);
    const giveBack = this.#lendEnv();
    await this.#harness.start().finally(giveBack);
    this.#harness.unref();
    this.#tree = new TestTree(this.#harness.file(this.matchers.state.testPath));
    this.#tree.enter(this.#tree.root, 'before');
  }

  #stop(hasFailed: boolean): Promise<Error | undefined> {
    return (this.#stopped ??= (async () => {
      this.#leave(this.#tree.root, hasFailed);
      const giveBack = this.#lendEnv();
      return joinFaults([...this.#faults, await this.#harness.stop().finally(giveBack)]);
    })());
  }

  /** So that the proxy reads the secrets that the tests set, and the tests see the variables that it sets. */
  #lendEnv(): () => void {
    const own = process.env;
    process.env = this.env;
    return () => void (process.env = own);
  }

  #watch(block: Block): void {
    const tree = this.#tree;
    for (const hook of block.hooks) {
      const when = ONCE[hook.type];
      hook.fn = inScope(hook.fn, () => {
        const owner = when ? this.#nodeOf(block) : this.matchers.state.currentTestIdentity?.();
        return owner && tree.enter(owner, when ?? 'test');
      });
    }
    for (const child of block.children) {
      tree.add(child, block, child.name);
      if (child.type === 'describeBlock') this.#watch(child);
      else child.fn &&= inScope(child.fn, () => tree.enter(child, 'test'));
    }
  }

  #nodeOf(block: Block): object {
    return block.parent ? block : this.#tree.root;
  }

  #leave(node: object, hasFailed: boolean): void {
    const fault = this.#tree.leave(node, hasFailed);
    if (fault) this.#faults.push(fault);
  }
}

let latest: {sandbox: object; run: JestRun} | undefined;

/** The same for a sandbox that asks again, as after `jest.resetModules()`. */
export function runOfSandbox(
  sandbox: object,
  env: NodeJS.ProcessEnv,
): {proxy: HttpCachingProxy; started: Promise<void>} {
  if (latest?.sandbox === sandbox) return latest.run;
  const handlers = Reflect.get(sandbox, Symbol.for('EVENT_HANDLERS')) as Handler[] | undefined;
  if (!handlers)
    throw new Error('http-caching-proxy/jest belongs in the setupFilesAfterEnv of Jest 30 or later.');
  const matchers = Reflect.get(sandbox, Symbol.for('$$jest-matchers-object')) as Matchers;
  const run = new JestRun(matchers, env, latest?.run);
  handlers.unshift(run.addFault);
  handlers.push(run.follow);
  latest = {sandbox, run};
  return run;
}
