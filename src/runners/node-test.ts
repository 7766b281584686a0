import type {HttpCachingProxy} from '../proxy';
import {leadRun} from './node-test-lead';
import {harness} from './node-test-run';

// oxlint-disable-next-line typescript/no-deprecated -- nothing else tells `--require` from a test's `require()`
if (module.parent?.id === 'internal/preload') leadRun();

/** The running proxy. */
export const proxy: HttpCachingProxy = harness.proxy;
