import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {parentPort, threadId} from 'node:worker_threads';
import {printSummary} from '../cli/summary';
import {collectReports, newReportsFolder, REPORTS_VARIABLE} from '../pipeline/shared-reports';
import {codeOf} from '../support/errors';
import {listFolder} from '../support/file-tree';
import {lazy} from '../support/lazy';

/* Jest runs no set-up file in its main process, so the last worker to be dismissed prints the summary. */

/** How jest-worker's message to end begins. */
const END = 2;

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

function leave(folder: string, marker: string): void {
  fs.rmSync(marker, {force: true});
  // Jest kills a worker that takes too much memory.
  const isAtWork = (name: string): boolean => name.endsWith('.worker') && isAlive(parseInt(name));
  if (listFolder(folder).some(({name}) => isAtWork(name))) return;
  const claimed = `${folder}-${path.basename(marker)}`;
  try {
    fs.renameSync(folder, claimed);
  } catch {
    // Another that left at the same moment has it.
    return;
  }
  printSummary(collectReports(claimed));
}

function joinAsWorker(): string {
  const jest = parentPort ? process.pid : process.ppid;
  const folder = path.join(os.tmpdir(), `hcp-reports-jest-${process.getuid?.() ?? ''}-${jest}`);
  const marker = path.join(folder, `${process.pid}-${threadId}.worker`);
  fs.mkdirSync(folder, {recursive: true, mode: 0o700});
  fs.writeFileSync(marker, '');
  // Not on exit: a worker that a test has left a handle in is killed.
  const channel = (parentPort ?? process) as NodeJS.EventEmitter;
  channel.on('message', function onMessage(message: unknown) {
    if (!Array.isArray(message) || message[0] !== END) return;
    channel.off('message', onMessage);
    leave(folder, marker);
  });
  return folder;
}

function joinInBand(): string {
  const folder = newReportsFolder();
  process.once('exit', () => printSummary(collectReports(folder)));
  return folder;
}

/** Gives the folder for this process's reports. */
export const joinSummary = lazy((): string => {
  const isWorker = /(?:process|thread)Child\.js$/.test(process.argv[1] ?? '');
  return process.env[REPORTS_VARIABLE] || (isWorker ? joinAsWorker() : joinInBand());
});
