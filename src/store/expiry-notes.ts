import fs from 'node:fs';
import path from 'node:path';
import {shortHash} from '../support/file-names';
import type {SnapshotFolder} from './folder';

/** By each entry's start time: when the backend last confirmed it, or that it is to be fetched again. */
type Notes = Record<number, number | 'expired'>;

/** What this machine knows of a snapshot's age. It lies in `.local/`, so that a check changes nothing in git. */
export class ExpiryNotes {
  constructor(private readonly folder: SnapshotFolder) {}

  pathFor(file: string): string {
    const name = shortHash(path.relative(this.folder.root, file).replaceAll(path.sep, '/'), 24);
    return this.folder.local('checks', `${name}.json`);
  }

  /** For each entry of `file`, the time from which its age counts: -Infinity if it was marked as expired. */
  read(file: string): (startedAt: number) => number {
    const notes = this.#notes(file);
    return startedAt => {
      const note = notes[startedAt];
      return note === 'expired' ? -Infinity : Math.max(startedAt, Number(note) || 0);
    };
  }

  note(file: string, startedAt: number, note: number | 'expired'): Promise<void> {
    return this.folder.update(this.pathFor(file), () =>
      JSON.stringify({...this.#notes(file), [startedAt]: note}),
    );
  }

  #notes(file: string): Notes {
    const notesFile = this.pathFor(file);
    try {
      return fs.existsSync(notesFile) ? {...(JSON.parse(fs.readFileSync(notesFile, 'utf8')) as Notes)} : {};
    } catch {
      // Without its notes, a snapshot is only checked once more.
      return {};
    }
  }
}
