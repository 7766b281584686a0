import fs from 'node:fs';
import {now} from './clock';
import {codeOf} from './errors';

export function isOlder(file: string, milliseconds: number): boolean {
  const stats = fs.lstatSync(file, {throwIfNoEntry: false});
  return stats !== undefined && Math.abs(now() - stats.mtimeMs) > milliseconds;
}

export function removeIfOlder(file: string, milliseconds: number): void {
  if (isOlder(file, milliseconds)) fs.rmSync(file, {force: true, recursive: true});
}

/** False if another process holds it. One older than `staleMs` is a dead process's, and is freed for the next try. */
export function tryLock(lock: string, staleMs: number): boolean {
  try {
    fs.closeSync(fs.openSync(lock, 'wx'));
    return true;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    removeIfOlder(lock, staleMs);
    return false;
  }
}

export function unlock(lock: string): void {
  try {
    fs.unlinkSync(lock);
  } catch {
    // It goes stale by itself.
  }
}
