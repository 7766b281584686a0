import fs from 'node:fs';
import {setTimeout as sleep} from 'node:timers/promises';
import {codeOf} from '../support/errors';

/** A draft lasts for one read and one write, so one this old was left by a process that died. */
const STALE_DRAFT_MS = 10_000;

/**
 * Replaces a file at one stroke, for its owner alone to read. The draft is also a lock: `content` runs while
 * no other `req` changes the file.
 */
export async function updateFile(file: string, content: () => string): Promise<void> {
  const draft = `${file}.req-draft`;
  while (!tryCreate(draft)) await sleep(10);
  try {
    fs.writeFileSync(draft, content());
    fs.renameSync(draft, file);
  } catch (error) {
    fs.rmSync(draft, {force: true});
    throw error;
  }
}

function tryCreate(draft: string): boolean {
  try {
    fs.writeFileSync(draft, '', {flag: 'wx', mode: 0o600});
    return true;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    const held = fs.lstatSync(draft, {throwIfNoEntry: false});
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_DRAFT_MS) fs.rmSync(draft, {force: true});
    return false;
  }
}
