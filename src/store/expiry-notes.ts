import fs from 'node:fs';
import path from 'node:path';
import type {Snapshot} from '../matching/snapshot';
import {now} from '../support/clock';
import {labelOf} from '../support/errors';
import {shortHash} from '../support/file-names';
import {getOrCreate} from '../support/maps';
import type {SnapshotFolder} from './folder';
import type {LaterWrites} from './later-writes';
import {debug, loggedName} from './log';
import {signatureOf} from './snapshot-file';

/** When the backend confirmed an entry; that it is to be fetched again; or that its scenario was recorded without it. */
export type AgeNote = number | 'expired' | 'unasked';

/** By each entry's start time. With `unasked` before that, it gives when that was. */
type Notes = Record<string, number | 'expired' | undefined>;

function changeFor(startedAt: number, note: AgeNote): Notes {
  const unasked = `unasked ${startedAt}`;
  if (note === 'unasked') return {[unasked]: now()};
  return note === 'expired' ? {[startedAt]: note} : {[startedAt]: note, [unasked]: undefined};
}

/** What this machine knows of a snapshot's age. It lies in `.local/`, so that a check changes nothing in git. */
export class ExpiryNotes {
  readonly #checks: string;
  readonly #unwritten = new Map<string, Notes>();

  constructor(
    private readonly folder: SnapshotFolder,
    private readonly later: LaterWrites,
  ) {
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
    const written = this.#notes(file);
    return startedAt => {
      const unwritten = this.#unwritten.get(file);
      const noteOf = (name: string | number): Notes[string] =>
        (unwritten && name in unwritten ? unwritten : written)[name];
      const note = noteOf(startedAt);
      return {
        checkedAt: note === 'expired' ? -Infinity : Math.max(startedAt, Number(note) || 0),
        unaskedAt: Number(noteOf(`unasked ${startedAt}`)) || undefined,
      };
    };
  }

  note(file: string, startedAt: number, note: AgeNote): void {
    if (this.#unwritten.has(file)) this.later.flush();
    this.#add(file, changeFor(startedAt, note));
  }

  /** For a file with many entries. If the note is lost, its entry is only checked once more. */
  noteLater(file: string, startedAt: number, note: AgeNote): void {
    const unwritten = getOrCreate(this.#unwritten, file, () => ({}));
    Object.assign(unwritten, changeFor(startedAt, note));
    this.later.do(this.#pathFor(file), () => {
      this.#unwritten.delete(file);
      try {
        if (fs.existsSync(this.folder.root)) this.#add(file, unwritten);
      } catch (error) {
        debug?.('could not write the notes on %s: %s', loggedName(file), labelOf(error));
      }
    });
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
