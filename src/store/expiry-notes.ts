import fs from 'node:fs';
import path from 'node:path';
import type {Snapshot} from '../matching/snapshot';
import {now} from '../support/clock';
import {shortHash} from '../support/file-names';
import type {SnapshotFolder} from './folder';
import {signatureOf} from './snapshot-file';

/** When the backend confirmed an entry; that it is to be fetched again; or that its scenario was recorded without it. */
export type AgeNote = number | 'expired' | 'unasked';

/** By each entry's start time. With `unasked` before that, it gives when that was. */
type Notes = Record<string, number | 'expired' | undefined>;

/** What this machine knows of a snapshot's age. It lies in `.local/`, so that a check changes nothing in git. */
export class ExpiryNotes {
  readonly #checks: string;

  constructor(private readonly folder: SnapshotFolder) {
    this.#checks = folder.local('checks');
  }

  /** What changes when the file's notes do. A new clone has no notes at all, which is quicker to see. */
  witnessOf(file: string): {file: string; signature: string} {
    if (!fs.existsSync(this.#checks)) return {file: this.#checks, signature: ''};
    const notes = this.#pathFor(file);
    return {file: notes, signature: signatureOf(notes)};
  }

  #pathFor(file: string): string {
    const name = shortHash(path.relative(this.folder.root, file).replaceAll(path.sep, '/'), 24);
    return `${this.#checks}${path.sep}${name}.json`;
  }

  /** For each entry of `file`. */
  read(file: string): (startedAt: number) => Pick<Snapshot, 'checkedAt' | 'unaskedAt'> {
    const notes = this.#notes(file);
    return startedAt => {
      const note = notes[startedAt];
      return {
        checkedAt: note === 'expired' ? -Infinity : Math.max(startedAt, Number(note) || 0),
        unaskedAt: Number(notes[`unasked ${startedAt}`]) || undefined,
      };
    };
  }

  note(file: string, startedAt: number, note: AgeNote): void {
    const unasked = `unasked ${startedAt}`;
    const change: Notes = note === 'unasked' ? {[unasked]: now()} : {[startedAt]: note};
    if (typeof note === 'number') change[unasked] = undefined;
    this.#add(file, change);
  }

  copy(from: string, to: string, startedAt: number): void {
    const own = Object.entries(this.#notes(from)).filter(([name]) => name.endsWith(String(startedAt)));
    if (own.length > 0) this.#add(to, Object.fromEntries(own));
  }

  #add(file: string, change: Notes): void {
    this.folder.updateNow(this.#pathFor(file), () => JSON.stringify({...this.#notes(file), ...change}));
  }

  #notes(file: string): Notes {
    if (!fs.existsSync(this.#checks)) return {};
    const notesFile = this.#pathFor(file);
    try {
      return fs.existsSync(notesFile) ? {...(JSON.parse(fs.readFileSync(notesFile, 'utf8')) as Notes)} : {};
    } catch {
      // Without its notes, a snapshot is only checked once more.
      return {};
    }
  }
}
