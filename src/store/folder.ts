import fs from 'node:fs';
import path from 'node:path';
import {ignore} from '../message/body';
import {
  linkIntoPlace,
  moveIntoPlace,
  pause,
  uniqueName,
  withDraft,
  writeAtomically,
} from '../support/atomic-write';
import {codeOf} from '../support/errors';
import {isOlder, removeIfOlder, tryLock, unlock} from '../support/file-lock';
import {foldersBetween} from '../support/file-tree';
import {sleep} from '../support/timers';
import {GIT_FILES, withRules} from './git-files';
import {debug, loggedName} from './log';
import {signatureOf} from './snapshot-file';

/** In `.local/`. It holds whatever the folder's own .gitignore says, and before there is one. */
const IGNORE_ALL = '*\n';

/** A lock is held for one small write, so one this old belongs to a process that died. */
const STALE_LOCK_MS = 3000;
const STALE_TEMP_MS = 60 * 60 * 1000;

/** Gives a file's new content: null to delete it, undefined to leave it. It may be called more than once. */
type Change = (mayExist: boolean) => string | Buffer | null | undefined;

export interface Updating {
  /** Saves a look, and costs a write if it is wrong. */
  isLikelyNew?: boolean;
  /** Runs once nothing is left to write. */
  beforeCommit?: () => void;
}

/** The snapshot folder, and how to change it safely while other processes do too, or die. */
export class SnapshotFolder {
  readonly #local: string;
  readonly #temp: string;
  #isSwept = false;
  /** The folder of the last file written, which is taken to be still there. */
  #lastParent?: string;
  #hasHardLinks = true;
  #hasGitRules = false;
  #isChanged = false;

  constructor(readonly root: string) {
    this.#local = this.local() + path.sep;
    this.#temp = this.local('tmp');
  }

  /** This process has written something that git sees. Only then is the rest brought up to date too. */
  get isChanged(): boolean {
    return this.#isChanged;
  }

  /** A path below `.local/`, which git ignores. */
  local(...parts: string[]): string {
    return path.join(this.root, '.local', ...parts);
  }

  /** An unused path on the same disk, from which a rename is atomic. */
  tempPath(): string {
    this.#prepare();
    return this.#tempName();
  }

  /** Readers see the old content or the new, never a part, and no other process's change is lost. */
  async update(file: string, change: Change, how: Updating = {}): Promise<void> {
    if (how.isLikelyNew && this.#attempt(file, change, how)) return;
    while (!this.#attempt(file, change, {beforeCommit: how.beforeCommit})) await sleep(2 + Math.random() * 8);
  }

  /** The same, blocking while another process has the file. It works even as the process exits. */
  updateNow(file: string, change: Change): void {
    while (!this.#attempt(file, change, {})) pause(5);
  }

  /** Moves a whole file from `tempPath()` to a place where any other process would put the same bytes. */
  moveIn(draft: string, file: string): void {
    this.#beforeChange(file);
    const move = (): void => {
      fs.mkdirSync(path.dirname(file), {recursive: true});
      moveIntoPlace(draft, file);
    };
    try {
      move();
    } catch (error) {
      // Another process may have taken the new folder for one that it had emptied.
      if (codeOf(error) !== 'ENOENT') throw error;
      move();
    }
  }

  /** Deletes a file, and the folders that this leaves empty. */
  remove(file: string, why: string): void {
    if (!fs.lstatSync(file, {throwIfNoEntry: false})) return;
    fs.rmSync(file, {force: true});
    debug?.('deleted %s: %s', loggedName(file), why);
    this.removeEmptyFoldersAround(file);
  }

  removeEmptyFoldersAround(file: string): void {
    try {
      for (const folder of foldersBetween(this.root, file)) fs.rmdirSync(folder);
    } catch {
      // That one is not empty.
    }
  }

  /** Gives .gitignore and .gitattributes the rules that they lack. */
  updateGitFiles(): void {
    for (const gitFile of GIT_FILES) {
      const file = path.join(this.root, gitFile.name);
      const content = withRules(file, gitFile);
      if (!content) continue;
      this.makeLocal('tmp');
      writeAtomically(file, content, {draft: this.#tempName()});
      debug?.('wrote %s: it lacked rules that snapshots need', file);
    }
    this.#hasGitRules = true;
  }

  /** Makes a folder below `.local/`, but only once git ignores that. */
  makeLocal(name: string): string {
    const ignoring = this.local('.gitignore');
    if (!fs.statSync(ignoring, {throwIfNoEntry: false})?.size) {
      fs.mkdirSync(this.local(), {recursive: true});
      fs.writeFileSync(ignoring, IGNORE_ALL);
    }
    fs.mkdirSync(this.local(name), {recursive: true});
    return this.local(name);
  }

  /** For a file below `.local/` that only this process writes. It leaves all that git sees alone. */
  writeLocal(file: string, content: string): void {
    this.makeLocal('tmp');
    writeAtomically(file, content, {draft: this.#tempName()});
  }

  /** Makes the folder, which may have been deleted meanwhile, and clears away what killed processes left. */
  #prepare(): void {
    this.makeLocal('tmp');
    this.#hasGitRules = false;
    for (const name of this.#isSwept ? [] : fs.readdirSync(this.#temp))
      removeIfOlder(path.join(this.#temp, name), STALE_TEMP_MS);
    this.#isSwept = true;
  }

  #beforeChange(file: string): void {
    if (file.startsWith(this.#local)) return;
    if (!this.#hasGitRules) this.updateGitFiles();
    this.#isChanged = true;
  }

  #attempt(file: string, change: Change, how: Updating): boolean {
    const parent = path.dirname(file);
    try {
      if (this.#lastParent === parent) return this.#tryUpdate(file, change, how);
    } catch (error) {
      // Test suites delete the folder between tests.
      if (codeOf(error) !== 'ENOENT') throw error;
    }
    this.#prepare();
    fs.mkdirSync(parent, {recursive: true});
    this.#lastParent = parent;
    return this.#tryUpdate(file, change, how);
  }

  #tryUpdate(file: string, change: Change, {isLikelyNew, beforeCommit = ignore}: Updating): boolean {
    const before = isLikelyNew && this.#hasHardLinks ? '' : signatureOf(file);
    if (!before && this.#hasHardLinks) return this.#tryCreate(file, change, beforeCommit);
    const lock = path.join(this.#temp, `${path.basename(file)}.lock`);
    if (!tryLock(lock, STALE_LOCK_MS)) return false;
    try {
      const content = change(true);
      if (content === undefined) return true;
      return this.#withDraft(file, content ?? '', draft => {
        // A process that was only slow may have had its lock taken for a dead one's.
        if (signatureOf(file) !== before) return false;
        this.#beforeChange(file);
        beforeCommit();
        if (content === null) fs.rmSync(file, {force: true});
        else moveIntoPlace(draft, file);
        return true;
      });
    } finally {
      unlock(lock);
    }
  }

  /** A new file needs no lock: unlike a rename, a link fails if another process was first. */
  #tryCreate(file: string, change: Change, beforeCommit: () => void): boolean {
    const content = change(false);
    if (content === null || content === undefined) return true;
    return this.#withDraft(file, content, draft => {
      this.#beforeChange(file);
      beforeCommit();
      const outcome = linkIntoPlace(draft, file);
      if (outcome === 'no links') this.#hasHardLinks = false;
      return outcome === 'linked';
    });
  }

  #withDraft<T>(file: string, content: string | Buffer, use: (draft: string) => T): T {
    return withDraft(file, content, use, {draft: this.#tempName()});
  }

  #tempName(): string {
    return this.#temp + path.sep + uniqueName();
  }
}

/** For a file that lasts as long as a lock does. */
export const isAbandoned = (file: string): boolean => isOlder(file, STALE_LOCK_MS);
