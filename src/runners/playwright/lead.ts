import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {FAILURE} from '../../cli/errors';
import {tell} from '../../cli/output';
import {gatherReports} from '../lead-process';
import {RUN_FOLDER_VARIABLE, shares} from './run-folder';
import {writeWholeLogs} from './whole-logs';

/** Playwright's main process loads the config and the tests before it starts any other, and is the last to end. */
export function leadRun(): void {
  const {env} = process;
  if (env[RUN_FOLDER_VARIABLE] || env.TEST_WORKER_INDEX) return;
  const folder = (env[RUN_FOLDER_VARIABLE] = fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-playwright-')));
  let hasRunTests = false;
  const printSummary = gatherReports(() => hasRunTests);
  process.on('exit', code => {
    const all = [...shares.all().values()];
    fs.rmSync(folder, {recursive: true, force: true});
    writeWholeLogs(all);
    const strays = all.flatMap(({stray}) => stray ?? []);
    for (const stray of strays) tell(`in the app under test: ${stray}`);
    if (strays.length > 0 && code === 0) process.exitCode = FAILURE;
    hasRunTests = all.length > 0;
    printSummary();
  });
}
