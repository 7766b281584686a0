import {writeAtomically} from '../support/atomic-write';
import {tryLock, unlock} from '../support/file-lock';
import {sleep} from '../support/timers';

/** A lock lasts for one read and one write, so one this old was left by a process that died. */
const STALE_LOCK_MS = 10_000;

/** Replaces a file at one stroke, for its owner alone to read. `content` runs while no other `req` changes it. */
export async function updateFile(file: string, content: () => string): Promise<void> {
  const lock = `${file}.req-lock`;
  while (!tryLock(lock, STALE_LOCK_MS)) await sleep(10);
  try {
    writeAtomically(file, content(), {mode: 0o600});
  } finally {
    unlock(lock);
  }
}
