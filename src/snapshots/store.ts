import path from 'node:path';
import {BoundedCache} from '../bounded-cache';
import type {Entry} from '../har/entry';
import {lazy} from '../lazy';
import type {SnapshotFolder} from './folder';
import {fileNameOf, type Key, keyOf} from './key';
import {readSnapshotFile, signatureOf} from './snapshot-file';

const harWriter = lazy(() => require('../har/write') as typeof import('../har/write'));

const CACHE_BYTES = 64 * 1024 * 1024;
/** How long a file that was read is taken to be unchanged, as long as requests come without a pause. */
const RECHECK_MS = 500;
const PAUSE_MS = 2;

export interface Snapshot extends Entry {
  readonly file: string;
}

interface Lookup {
  snapshots: Snapshot[];
  file: string;
  signature: string;
  size: number;
  checkedAt: number;
}

/** Finds and writes snapshots by key. It has no say in which one answers, or when. */
export class SnapshotStore {
  readonly #lookups = new BoundedCache<string, Lookup>(CACHE_BYTES, lookup => lookup.size + 2048);
  #lastFindAt = 0;
  #busySince = 0;

  constructor(private readonly folder: SnapshotFolder) {}

  find(key: Key, now: number): Snapshot[] {
    // A pause is when a test edits or deletes snapshots.
    if (Math.abs(now - this.#lastFindAt) >= PAUSE_MS) this.#busySince = now;
    this.#lastFindAt = now;
    const known = this.#lookups.get(key.id);
    if (known && known.checkedAt >= this.#busySince && Math.abs(now - known.checkedAt) < RECHECK_MS)
      return known.snapshots;
    if (known && signatureOf(known.file) === known.signature) {
      known.checkedAt = now;
      return known.snapshots;
    }
    this.#lookups.delete(key.id);
    const file = this.fileOf(key);
    const read = readSnapshotFile(file);
    if (!read) return [];
    const snapshots = read.entries
      .filter(entry => keyOf(entry.request).id === key.id)
      .map(entry => ({...entry, file}));
    this.#lookups.set(key.id, {snapshots, file, signature: read.signature, size: read.size, checkedAt: now});
    return snapshots;
  }

  /** Puts `entry` in place of those with its key. Whatever else the file holds stays as it is. */
  async save(key: Key, entry: Entry): Promise<void> {
    const file = this.fileOf(key);
    const {newHar, serializeHar, toHarEntry} = harWriter();
    await this.folder.locked(file, () => {
      const {har, entries} = readSnapshotFile(file) ?? {har: newHar(), entries: []};
      har.log.entries = har.log.entries.filter((_, i) => keyOf(entries[i].request).id !== key.id);
      har.log.entries.push(toHarEntry(entry));
      this.folder.write(file, serializeHar(har));
      this.#lookups.delete(key.id);
    });
  }

  fileOf(key: Key): string {
    return path.join(this.folder.root, key.folder, fileNameOf(key));
  }
}
