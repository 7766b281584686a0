import type {HttpCachingProxy} from '../proxy';
import {hostProcess} from '../support/timers';
import type * as JestRunModule from './jest-run';

/*
 * For Jest's `setupFilesAfterEnv`. Only this file runs in the sandbox. The proxy is loaded outside it, once for each
 * worker, where no mock or fake reaches it and jsdom has taken no globals away.
 */

const {runOfSandbox} = hostProcess.getBuiltinModule('node:module').createRequire(__filename)(
  './jest-run',
) as typeof JestRunModule;
const run = runOfSandbox(globalThis, process.env);

/** The running proxy. */
export const proxy: HttpCachingProxy = run.proxy;

// Jest waits for a set-up file that exports a function, so requests are caught while the test file loads.
module.exports = Object.assign(() => run.started, {__esModule: true, proxy});
