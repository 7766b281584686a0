import type {Placement} from '../../har/entry';
import type {Key} from '../../matching/key';
import {hidingBy} from './clean-entry';
import {LARGEST_BODY} from './quick-look';
import {hashOfFile} from './renames';
import {type CleanerNeeds, SnapshotCleaner} from './snapshot-cleaner';

const RECENT_FILES = 20;

/**
 * Takes values out of snapshots that were written before the values were known to be secret: a key was declared
 * only after it had leaked, or a login's `token` looked like data until the client sent it as a credential.
 */
export class LateSecrets {
  readonly #cleaner: SnapshotCleaner;
  /** How much was known when each file was last clean. */
  readonly #cleanAt = new Map<string, number>();
  #recent: string[] = [];
  #lastSweep: Promise<unknown> = Promise.resolve();

  constructor(private readonly needs: CleanerNeeds) {
    const hide = hidingBy(isBinary => needs.redactor.knownValuesEditor(isBinary));
    this.#cleaner = new SnapshotCleaner(needs, {hide, largestBody: LARGEST_BODY}, () => {
      for (const file of this.#cleanAt.keys()) this.#cleanAt.set(file, -1);
    });
  }

  isClean(file: string): boolean {
    const {redactor, store} = this.needs;
    return this.#cleanAt.get(file) === redactor.version && !store.revertedFiles.has(file);
  }

  /** Notes a file that is clean as of `version`, and cleans the latest ones at once, in case `stop()` never comes. */
  written(file: string, version: number): Promise<void> {
    // A sweep may have passed over the file after the entry was redacted, and before it was stored.
    this.#cleanAt.set(file, Math.min(version, this.#cleanAt.get(file) ?? version));
    this.#recent = [...this.#recent.filter(other => other !== file).slice(-RECENT_FILES), file];
    return this.#sweep(this.#recent);
  }

  /** Cleans a file that is about to get an entry, as `written` vouches for all of it. True if it has moved. */
  async cleanFirst(file: string, onFault: (error: Error) => void): Promise<boolean> {
    if (this.needs.redactor.hasKnownValues) await this.#sweep([file]).catch(onFault);
    return this.#cleaner.renamesAround(file).hasName(hashOfFile(file));
  }

  noteRename(from: string, to: string, key: Key): void {
    this.#cleaner.noteMove(from, to, key);
  }

  /** An entry of `file` names the write before it by its file, which may have been renamed since. */
  withCurrentNames<Placed extends Placement & {after?: string}>(file: string, placed: Placed): Placed {
    return this.#cleaner.renamesAround(file).applyTo(placed);
  }

  /** Cleans all that was written, and these `others`. */
  finish(others: string[]): Promise<void> {
    return this.#sweep(new Set([...this.#cleanAt.keys(), ...others]), true);
  }

  #sweep(files: Iterable<string>, isLast = false): Promise<void> {
    const {redactor, store} = this.needs;
    const cleaner = this.#cleaner;
    const sweep = this.#lastSweep.then(async () => {
      for (const file of redactor.hasKnownValues ? files : []) {
        if (this.isClean(file)) continue;
        // A long file waits for the end, or each new token would cost a search of all of it.
        if (!isLast && store.isLong(file)) {
          this.#cleanAt.set(file, -1);
          continue;
        }
        this.#cleanAt.set(file, redactor.version);
        store.revertedFiles.delete(file);
        await cleaner.clean(file);
        // Its entries have to follow what becomes known later, too.
        if (cleaner.moved.has(file)) this.#cleanAt.set(cleaner.moved.get(file)!, -1);
      }
      if (isLast) await cleaner.mendReferences();
      await cleaner.removeOldBodies();
      if (isLast && cleaner.moved.size > 0) cleaner.forgetOldNames();
      const [fault] = cleaner.faults.splice(0);
      if (fault) throw fault;
    });
    this.#lastSweep = sweep.catch(() => {});
    return sweep;
  }
}
