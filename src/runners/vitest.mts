import {createRequire} from 'node:module';
import * as vitest from 'vitest';
import type {HttpCachingProxy} from '../proxy.js';
import type * as VitestRunModule from './vitest-run.js';

/* For Vitest's `setupFiles`. It evaluates this anew for each test file, and what is required once for each worker. */

const {harness, setUpFile} = createRequire(import.meta.url)('./vitest-run.js') as typeof VitestRunModule;

/** The running proxy. */
export const proxy: HttpCachingProxy = harness.proxy;

await setUpFile(vitest as unknown as VitestRunModule.Vitest);
