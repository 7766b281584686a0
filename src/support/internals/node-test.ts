import {AsyncResource, createHook} from 'node:async_hooks';

/** node:test's own object for a test, a suite, a hook or the root. */
export interface NodeTest {
  name: string;
  parent: NodeTest | null;
  reportedType?: string;
  /** The test file, from Node 22 on. */
  entryFile?: string | null;
  hookType?: 'before' | 'after' | 'beforeEach' | 'afterEach';
  /** A hook's owner, except for `t.before` and `t.after` on Node 20. */
  parentTest?: NodeTest | null;
  hooks: {after: {run(): unknown}[]};
  passed: boolean;
  error: (Error & {cause?: unknown}) | null;
  skipped: boolean;
  message: string | null;
  filtered?: boolean;
  /** Set if `--test-rerun-failures` leaves it out. */
  passedAttempt?: number;
}

/**
 * Gives the prototype of all those, as the first is made. node:test exports no such class, and its public hooks can
 * neither wrap a test nor see a suite's hooks.
 */
export function onTestPrototype(use: (prototype: NodeTest) => void): void {
  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (type !== 'Test' || !('postRun' in resource)) return;
      hook.disable();
      let prototype: object = resource;
      while (Object.getPrototypeOf(prototype) !== AsyncResource.prototype)
        prototype = Object.getPrototypeOf(prototype) as object;
      use(prototype as NodeTest);
    },
  }).enable();
}

/** Node 20 skips what a filter leaves out, with one of these reasons. */
const FILTER_REASONS = ['test name does not match pattern', "'only' option not set"];

export const isLeftOut = (test: NodeTest): boolean =>
  Boolean(test.filtered) || test.passedAttempt !== undefined || FILTER_REASONS.includes(test.message ?? '');

/** In the place of whatever it has failed with, which becomes the cause. Reporters unwrap an error of this shape. */
export function failWith(test: NodeTest, error: Error): void {
  if (test.error) error.cause = test.error.cause ?? test.error;
  const wrapper = {code: 'ERR_TEST_FAILURE', failureType: 'testCodeFailure', stack: error.stack};
  test.error = Object.assign(new Error(error.message, {cause: error}), wrapper);
  // From Node 22 on, a skipped test's failure does not count.
  Object.assign(test, {passed: false, skipped: false});
}
