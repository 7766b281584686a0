import fs from 'node:fs';
import path from 'node:path';
import {setTimeout as sleep} from 'node:timers/promises';
import {codeOf} from '../errors';

const GIT_FILES = {
  '.gitignore': '.local/\n',
  '.gitattributes': '*.har text eol=lf diff=hcp\n.bodies/** binary\n',
};

/** A lock is held for one small write, so one this old belongs to a process that died. */
const STALE_LOCK_MS = 3000;

/** The snapshot folder, and how to change it safely while other processes do too. */
export class SnapshotFolder {
  constructor(readonly root: string) {}

  /** A path below `.local/`, which git ignores. */
  local(...parts: string[]): string {
    return path.join(this.root, '.local', ...parts);
  }

  /** An unused path on the same disk, from which a rename is atomic. */
  tempPath(): string {
    this.prepare();
    return this.#tempName();
  }

  /** Readers see the old content or the new, never a part. */
  write(file: string, content: string): void {
    this.prepare();
    this.#replace(file, content);
  }

  /** Runs `change` while no other process changes `file`. */
  async locked<T>(file: string, change: () => T): Promise<T> {
    const lock = this.local('tmp', `${path.basename(file)}.lock`);
    for (this.prepare(); !tryLock(lock); this.prepare()) await sleep(2 + Math.random() * 8);
    try {
      return change();
    } finally {
      fs.rmSync(lock, {force: true});
    }
  }

  /** Makes the folder and its git files. Checked each time, as test suites delete the folder between tests. */
  prepare(): void {
    if (fs.existsSync(this.local('tmp')) && fs.existsSync(path.join(this.root, '.gitignore'))) return;
    fs.mkdirSync(this.local('tmp'), {recursive: true});
    // Holds even if the user's own .gitignore is there instead of ours.
    fs.writeFileSync(this.local('.gitignore'), '*\n');
    for (const [name, content] of Object.entries(GIT_FILES)) {
      const file = path.join(this.root, name);
      if (!fs.existsSync(file)) this.#replace(file, content);
    }
  }

  #tempName(): string {
    return this.local('tmp', `${process.pid}-${Math.random().toString(36).slice(2)}`);
  }

  #replace(file: string, content: string): void {
    const temp = this.#tempName();
    try {
      fs.writeFileSync(temp, content);
      moveInto(temp, file);
    } catch (error) {
      fs.rmSync(temp, {force: true});
      throw error;
    }
  }
}

export function moveInto(from: string, to: string): void {
  fs.mkdirSync(path.dirname(to), {recursive: true});
  fs.renameSync(from, to);
}

function tryLock(lock: string): boolean {
  try {
    fs.closeSync(fs.openSync(lock, 'wx'));
    return true;
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
    const held = fs.statSync(lock, {throwIfNoEntry: false});
    if (held && Math.abs(Date.now() - held.mtimeMs) > STALE_LOCK_MS) fs.rmSync(lock, {force: true});
    return false;
  }
}
