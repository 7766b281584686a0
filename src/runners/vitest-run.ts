import path from 'node:path';
import {projectOf} from '../cli/config';
import {Harness} from './harness';
import {inScope, joinFaults, TestTree} from './test-tree';

/* What is used of Vitest. */

interface Task {
  name: string;
  mode: string;
  /** A suite has them. */
  tasks?: Task[];
  fails?: boolean;
  result?: {state: string; errors?: unknown[]; pending?: boolean};
}

type Hook = () => unknown;
type Around<Subject> = (proceed: () => Promise<void>, subject: Subject) => Promise<void>;

export interface Vitest {
  aroundAll?(hook: Around<unknown>, timeout: number): void;
  aroundEach(hook: Around<{task: Task}>): void;
  TestRunner: {getSuiteHooks(suite: Task): {beforeAll: Hook[]; afterAll: Hook[]; aroundAll: Around<Task>[]}};
}

interface Filters {
  testNamePattern?: unknown;
  tagsFilter?: unknown[];
  testTagsFilter?: unknown[];
  testLocations?: unknown[];
  testIds?: unknown[];
}

interface WorkerState {
  /** The test file, while it loads. */
  current: Task & {filepath: string};
  filepath?: string;
  config: Filters;
  ctx: {files: Filters[]};
  onCleanup(listener: () => Promise<void>): void;
}

const HOOK_TIMEOUT_MS = 60_000;

const workerState = (): WorkerState | undefined =>
  Reflect.get(globalThis, '__vitest_worker__') as WorkerState | undefined;

const firstFile = workerState()?.filepath;

export const harness = new Harness(firstFile && projectOf(path.resolve(firstFile)));

const hasFilter = (filters: Filters): boolean =>
  Boolean(filters.testNamePattern) ||
  [filters.tagsFilter, filters.testTagsFilter, filters.testLocations, filters.testIds].some(
    list => list?.length,
  );

/** One test file, from the start of the proxy to its stop. */
class VitestRun {
  readonly tree: TestTree;
  readonly #isFiltering: boolean;
  #stopped?: Promise<Error | undefined>;

  constructor(
    private readonly vitest: Vitest,
    {current: file, config, ctx}: WorkerState,
  ) {
    this.tree = new TestTree(harness.file(file.filepath), file);
    this.#isFiltering = [config, ...ctx.files].some(hasFilter);
    this.tree.enter(file, 'before');
  }

  async aroundFile(runSuite: () => Promise<void>): Promise<void> {
    const file = this.tree.root as Task;
    this.#watch(file);
    await this.tree.enter(file, 'before').run(runSuite);
    const fault = await this.stop();
    if (fault) throw fault;
  }

  async aroundTest(runTest: () => Promise<void>, test: Task): Promise<void> {
    await this.tree.enter(test, 'test').run(runTest);
    const fault = this.tree.leave(test, test.result?.state === (test.fails ? 'pass' : 'fail'));
    if (!fault) return;
    // A miss is not the failure that `test.fails` expects, nor a reason to skip.
    test.fails = false;
    if (test.result) Object.assign(test.result, {state: 'fail', pending: false});
    throw fault;
  }

  stop(): Promise<Error | undefined> {
    return (this.#stopped ??= (async () => {
      const file = this.tree.root as Task;
      this.#noteUnrun(file);
      const fault = this.#leaveSuite(file);
      return joinFaults([fault, await harness.stop()]);
    })());
  }

  #watch(suite: Task): void {
    const {tree} = this;
    const hooks = this.vitest.TestRunner.getSuiteHooks(suite);
    const inAfter = (hook: Hook): Hook => inScope(hook, () => tree.enter(suite, 'after'));
    // The one that is added opens the scope for fixtures and `aroundAll` hooks to clean up in.
    hooks.afterAll = [...hooks.afterAll, () => {}].map(inAfter);
    hooks.beforeAll = hooks.beforeAll.map(
      hook =>
        new Proxy(hook, {
          async apply(...call) {
            const cleanUp: unknown = await Reflect.apply(...call);
            return typeof cleanUp === 'function' ? inAfter(cleanUp as Hook) : cleanUp;
          },
        }),
    );
    if (suite !== tree.root) hooks.aroundAll.unshift(runSuite => this.#aroundSuite(runSuite, suite));
    for (const task of suite.tasks!) {
      tree.add(task, suite, task.name);
      if (task.tasks) this.#watch(task);
    }
  }

  async #aroundSuite(runSuite: () => Promise<void>, suite: Task): Promise<void> {
    await this.tree.enter(suite, 'before').run(runSuite);
    const fault = this.#leaveSuite(suite);
    if (fault) throw fault;
  }

  #leaveSuite(suite: Task): Error | undefined {
    return this.tree.leave(suite, Boolean(suite.result?.errors?.length));
  }

  /** Vitest marks what a filter or `only` leaves out as it marks what the source skips. */
  #noteUnrun(suite: Task): void {
    for (const task of suite.tasks!) {
      if (!this.tree.has(task)) this.tree.add(task, suite, task.name);
      if (task.tasks) this.#noteUnrun(task);
      else if (task.result?.state === 'pass' || task.result?.state === 'fail') continue;
      else if (this.#isFiltering) this.tree.file.noteFiltered();
      else this.tree.noteSkipped(task);
    }
  }
}

let latest: VitestRun | undefined;
const fileNames: string[] = [];

export const isWorker = (): boolean => workerState() !== undefined;

export async function setUpFile(vitest: Vitest): Promise<void> {
  const worker = workerState();
  if (!worker || !vitest.aroundAll)
    throw new Error(
      'http-caching-proxy/vitest belongs in the globalSetup or setupFiles of Vitest 4.1 or later.',
    );
  if (latest?.tree.has(worker.current)) return;
  // No hook runs for a file that fails to load, or has no test left to run.
  if (latest) await latest.stop();
  else
    worker.onCleanup(async () => {
      await latest?.stop();
      harness.printPartSummary(fileNames);
    });
  await harness.start();
  const run = (latest = new VitestRun(vitest, worker));
  fileNames.push(run.tree.file.name);
  vitest.aroundAll(runSuite => run.aroundFile(runSuite), HOOK_TIMEOUT_MS);
  vitest.aroundEach((runTest, {task}) => run.aroundTest(runTest, task));
}
