import path from 'node:path';
import {pathToFileURL} from 'node:url';
import {isMainThread} from 'node:worker_threads';
import {gatherReports} from './lead-process';

/* Node runs `--require` in the runner's own process too, and `--import` only in those of the test files. */

const IMPORT_OPTION = ` --import=${pathToFileURL(path.join(__dirname, 'node-test.mjs')).href}`;

/** Has each file's process import the integration, as only an import can wait for the proxy to start. */
export function leadRun(): void {
  if (process.env.NODE_TEST_CONTEXT || process.send || !isMainThread) return;
  const flags = process.execArgv.join(' ');
  if (!process.execArgv.includes('--test') || /test-isolation[= ]none/.test(flags))
    throw new Error(
      'Where tests have no processes of their own, load http-caching-proxy/node-test with --import, not --require.',
    );
  process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? '') + IMPORT_OPTION;
  if (!process.execArgv.includes('--watch')) process.once('exit', gatherReports());
}

/** What a test starts is no test file. */
export function keepImportFromChildren(): void {
  process.env.NODE_OPTIONS &&= process.env.NODE_OPTIONS.replace(IMPORT_OPTION, '');
}
