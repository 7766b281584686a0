import fs from 'node:fs';
import path from 'node:path';
import {debugChannel} from './debug';
import {codeOf} from './errors';
import {tryLock, unlock} from './file-lock';

/* A file is written as a draft, which then takes its name: readers see the old content or the new, never a part. */

const debug = debugChannel('support');

/** Windows refuses a rename with these while a reader, an indexer or a virus scanner has either file open. */
const BUSY_CODES = new Set<string | undefined>(['EPERM', 'EBUSY', 'EACCES']);
/** About a second in all, which is less than any lock takes to go stale. */
const RETRY_PAUSES_MS = [1, 2, 5, 10, 20, 50, 100, 200, 300, 300];
const STALE_LOCK_MS = 10_000;

export interface Drafting {
  /** An unused path on the file's disk. By default it lies beside the file. */
  draft?: string;
  mode?: number;
  /** Waits for the disk, so that a power cut cannot leave the file empty. */
  flush?: boolean;
}

export const uniqueName = (): string => `${process.pid}-${Math.random().toString(36).slice(2)}`;

export function writeAtomically(file: string, content: string | Buffer, how?: Drafting): void {
  withDraft(file, content, draft => moveIntoPlace(draft, file), how);
}

/** Leaves a file that exists as it is. Of processes that race, one wins, and all then read what it wrote. */
export function createAtomically(file: string, content: string | Buffer, how?: Drafting): void {
  const create = (draft: string): void => {
    if (linkIntoPlace(draft, file) !== 'no links') return;
    whileLocked(file, () => {
      if (!fs.existsSync(file)) moveIntoPlace(draft, file);
    });
  };
  withDraft(file, content, create, how);
}

/** Blocks until no other process is doing such work on `file`. */
export function whileLocked<T>(file: string, work: () => T): T {
  const lock = `${file}.lock`;
  while (!tryLock(lock, STALE_LOCK_MS)) pause(5);
  try {
    return work();
  } finally {
    unlock(lock);
  }
}

/** For a writer with more to do between the two steps. The draft is gone afterwards, whatever `use` does. */
export function withDraft<T>(
  file: string,
  content: string | Buffer,
  use: (draft: string) => T,
  {draft = `${file}.${uniqueName()}.tmp`, mode, flush}: Drafting = {},
): T {
  try {
    fs.writeFileSync(draft, content, {flag: 'wx', mode, flush});
    return use(draft);
  } finally {
    discardDraft(draft);
  }
}

export function discardDraft(draft: string): void {
  try {
    fs.rmSync(draft, {force: true, recursive: true});
  } catch {
    // A draft left behind must not fail a write that succeeded, or hide why one did not.
  }
}

/** Replaces `file`, if there is one. It blocks while it retries, as callers rely on nothing happening in between. */
export function moveIntoPlace(draft: string, file: string): void {
  for (const milliseconds of RETRY_PAUSES_MS) {
    try {
      return fs.renameSync(draft, file);
    } catch (error) {
      if (!BUSY_CODES.has(codeOf(error)) || !isWritable(path.dirname(file))) throw error;
      debug?.('a rename was refused with %s, and is tried again', codeOf(error));
    }
    pause(milliseconds);
  }
  fs.renameSync(draft, file);
}

/** Unlike a rename, a link never replaces a file. FAT, and many shared and virtual disks, have none. */
export function linkIntoPlace(draft: string, file: string): 'linked' | 'taken' | 'no links' {
  try {
    fs.linkSync(draft, file);
    return 'linked';
  } catch (error) {
    if (codeOf(error) === 'ENOENT') throw error;
    // Whatever else is wrong, the rename will say. A dangling symbolic link needs one too.
    return codeOf(error) === 'EEXIST' && fs.existsSync(file) ? 'taken' : 'no links';
  }
}

function isWritable(folder: string): boolean {
  try {
    fs.accessSync(folder, fs.constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

export function pause(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}
