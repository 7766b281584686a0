import {createRequire} from 'node:module';
import * as vitest from 'vitest';
import type {HttpCachingProxy} from '../proxy.js';
import type * as VitestLeadModule from './vitest-lead.js';
import type * as VitestRunModule from './vitest-run.js';

/* For Vitest's `setupFiles` or `globalSetup`. It evaluates a set-up file anew for each test file, and what is required once for each worker. */

const require = createRequire(import.meta.url);
const {harness, isWorker, setUpFile} = require('./vitest-run.js') as typeof VitestRunModule;

/** The running proxy. */
export const proxy: HttpCachingProxy = harness.proxy;

/** Vitest calls this as a `globalSetup`, with the project. */
export async function setup(project?: object): Promise<(() => void) | void> {
  if (!project) return setUpFile(vitest as unknown as VitestRunModule.Vitest);
  const {leadRun} = require('./vitest-lead.js') as typeof VitestLeadModule;
  return leadRun(project as VitestLeadModule.Project, import.meta.url);
}

if (isWorker() || !process.env.VITEST) await setup();
