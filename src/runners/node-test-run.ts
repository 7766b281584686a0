import {isMainThread} from 'node:worker_threads';
import {projectOf} from '../cli/config';
import {ignore} from '../message/body';
import {failWith, isLeftOut, type NodeTest, onTestPrototype} from '../support/internals/node-test';
import {getOrCreate} from '../support/maps';
import {patch} from '../support/patch';
import {clearInterval, setInterval} from '../support/timers';
import {Harness} from './harness';
import {keepImportFromChildren} from './node-test-lead';
import type {TestScope} from './test-scope';
import {inScope, joinFaults, TestTree} from './test-tree';

const PID_VARIABLE = 'HCP_TEST_PID';
const IDLE_MS = 1000;

const hasFlag = (flag: string): boolean => process.execArgv.includes(flag);

/** None where the runner itself loads all the files, as with `--test-isolation=none`. */
const ownFile: string | undefined = hasFlag('--test') ? undefined : process.argv[1];

/** The inspector would keep the process from ending. */
export const harness = new Harness(ownFile && projectOf(ownFile), {inspector: false});

const trees = new Map<string | undefined, TestTree>();
/** By the `t` that a test and its hooks are given. */
const testsByContext = new WeakMap<object, NodeTest>();
const rootFaults: Error[] = [];
let idleTimer: NodeJS.Timeout | undefined;
let stopped: Promise<void> | undefined;

function treeOf(file: string | undefined): TestTree {
  return getOrCreate(trees, file, () => new TestTree(harness.file(file)));
}

const treeWith = (test: NodeTest): TestTree => treeOf(ownFile ?? test.entryFile ?? undefined);
const isSuite = (test: NodeTest): boolean => test.reportedType === 'suite';

function enterRoot(when: 'before' | 'after'): TestScope {
  const tree = treeOf(ownFile);
  return tree.enter(tree.root, when);
}

/** For the function of a test or of a hook. That of a suite only declares tests. */
function scopeOf(runnable: NodeTest, context: object): TestScope | undefined {
  const {hookType, parentTest} = runnable;
  const isOnce = hookType === 'before' || hookType === 'after';
  if (isOnce && parentTest && !parentTest.parent) return enterRoot(hookType);
  const owner = (isOnce && parentTest) || testsByContext.get(context);
  if (!owner || !treeWith(owner).has(owner)) return undefined;
  if (!ownFile) leaveRoot(treeOf(undefined));
  return treeWith(owner).enter(owner, isOnce && isSuite(owner) ? hookType : 'test');
}

function leaveRoot(tree: TestTree, hasFailed = false): void {
  const fault = tree.leave(tree.root, hasFailed);
  if (fault) rootFaults.push(fault);
}

function finish(test: NodeTest): void {
  const tree = treeWith(test);
  if (!tree.has(test)) return;
  if (isLeftOut(test)) tree.file.noteFiltered();
  else if (test.skipped) tree.file.noteSkippedUnseen();
  const fault = tree.leave(test, test.error !== null);
  if (fault) failWith(test, fault);
}

function watchTests(prototype: NodeTest): void {
  patch(prototype, 'start', (proceed, args, test) => {
    clearInterval(idleTimer);
    idleTimer = undefined;
    treeWith(test).add(test, test.parent!, test.name);
    return proceed(...args);
  });
  patch(prototype, 'getRunArgs', (proceed, _, test) => {
    const runArgs = proceed() as {ctx: object};
    testsByContext.set(runArgs.ctx, test);
    return runArgs;
  });
  patch(prototype, 'runInAsyncScope', (proceed, [fn, context, ...args], runnable) => {
    const scoped = inScope(fn as () => unknown, () => scopeOf(runnable, context as object));
    return proceed(scoped, context, ...args);
  });
  patch(prototype, 'postRun', (proceed, args, test) => {
    if (test.parent) finish(test);
    return proceed(...args);
  });
  patch(prototype, 'run', (proceed, args, test) => {
    if (!test.parent && !test.hookType) onLastTestSoFar(test);
    return proceed(...args);
  });
}

function onLastTestSoFar(root: NodeTest): void {
  // With this flag, the process exits straight after the root's `after` hooks.
  if (hasFlag('--test-force-exit')) root.hooks.after.push({run: stop});
  // Under fake timers, `fetch` never lets go of its connection.
  idleTimer ??= setInterval(() => harness.closeIdleConnections(), IDLE_MS).unref();
}

function stop(): Promise<void> {
  return (stopped ??= (async () => {
    const keepAlive = setInterval(ignore, IDLE_MS);
    // A failed test has told its file already, but an error outside any has not.
    for (const tree of trees.values())
      leaveRoot(tree, tree === trees.get(ownFile) && Boolean(process.exitCode));
    const stray = await harness.stop().finally(() => clearInterval(keepAlive));
    const fault = joinFaults([...rootFaults, stray]);
    if (fault) {
      process.stderr.write(`${fault.stack}\n`);
      process.exitCode = 1;
    }
    harness.printPartSummary([...trees.values()].map(({file}) => file.name).filter(Boolean));
  })());
}

/** A file may declare more tests after any `await`, so its end is when the process has nothing left to do. */
export async function start(): Promise<void> {
  // A thread or a fork of the code under test inherits `--import`, and is no test file.
  if (!isMainThread || (process.send && process.env[PID_VARIABLE] === String(process.ppid))) return;
  process.env[PID_VARIABLE] = String(process.pid);
  keepImportFromChildren();
  await harness.start();
  harness.unref();
  enterRoot('before');
  onTestPrototype(watchTests);
  process.once('beforeExit', () => void stop());
}
