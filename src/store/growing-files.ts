import type {Entry} from '../har/entry';
import {FORMAT_VERSION, type Har, type HarEntry} from '../har/format';
import {fromHarEntry} from '../har/read';
import type * as WriteModule from '../har/write';
import {BoundedCache} from '../support/bounded-cache';
import {asError} from '../support/errors';
import {lazyModule} from '../support/lazy';
import type {SnapshotFolder} from './folder';
import type {LaterWrites} from './later-writes';
import {debug, loggedName} from './log';
import {readSnapshotFile, signatureOf, type SnapshotFile} from './snapshot-file';
import {type Change, Tails} from './tails';

export const harWriter = lazyModule<typeof WriteModule>(`${__dirname}/../har/write`);

const CACHE_BYTES = 16 * 1024 * 1024;
const LONG_FILES_KEPT = 16;
export const MANY_ENTRIES = 32;
/** A smaller file is as quick to write anew. */
const SMALLEST_WITH_TAIL = 128 * 1024;

const hasManySteps = ({steps = []}: Entry): boolean => steps.length >= MANY_ENTRIES;

export interface ReadFile extends SnapshotFile {
  signature: string;
  /** Of a file with many entries. `har` and `entries` are as the tail leaves them, and `bytes` do not. */
  tail?: {file: string; signature: string; count: number};
}

/**
 * Keeps one more entry from costing as much as all those before it. Files of several entries stay parsed, and a long
 * one gets its changes in a tail, which is folded into it from time to time.
 */
export class GrowingFiles {
  readonly #parsed = new BoundedCache<string, SnapshotFile>(CACHE_BYTES, ({bytes}) => bytes.length);
  readonly #long = new BoundedCache<string, ReadFile>(LONG_FILES_KEPT);
  readonly #tails: Tails;

  constructor(
    private readonly folder: SnapshotFolder,
    private readonly later: LaterWrites,
    private readonly warn: (message: string) => void,
  ) {
    this.#tails = new Tails(folder);
  }

  knows(file: string): boolean {
    return this.#parsed.get(file) !== undefined || this.#long.get(file) !== undefined;
  }

  read(file: string, likely?: ReadFile): ReadFile | undefined {
    const long = this.#long.get(file);
    if (long && long.signature === signatureOf(file) && long.tail!.signature === signatureOf(long.tail!.file))
      return long;
    const read = readSnapshotFile(file, this.#parsed.get(file) ?? (likely?.tail ? undefined : likely));
    if (!read) return undefined;
    if (read.entries.length < MANY_ENTRIES) {
      if (read.entries.some(hasManySteps)) this.#parsed.set(file, read);
      return read;
    }
    const tailFile = this.#tails.pathOf(file);
    const signature = signatureOf(tailFile);
    const more = signature ? this.#tails.read(file, read.signature) : [];
    // The lists are about to grow.
    this.#parsed.delete(file);
    const whole = {...read, tail: {file: tailFile, signature, count: more.length}};
    return this.#long.set(file, more.reduce<ReadFile>(changed, whole));
  }

  /** The bytes for a file. `entries` are those of `har`, parsed. */
  serialize(file: string, har: Har, entries: Entry[]): Buffer {
    const bytes = Buffer.from(harWriter().serializeHar(har));
    return this.#parsed.set(file, {har, entries, bytes}).bytes;
  }

  isLong(file: string): boolean {
    return this.#long.get(file) !== undefined;
  }

  /** Not with a large body, which is kept only while a snapshot itself names it. */
  takesInTail({har, tail, bytes}: ReadFile, added?: Entry): boolean {
    const isInline = !added || (Buffer.isBuffer(added.request.body) && Buffer.isBuffer(added.response.body));
    return (
      isInline &&
      tail !== undefined &&
      bytes.length >= SMALLEST_WITH_TAIL &&
      har.log._formatVersion === FORMAT_VERSION
    );
  }

  /** For a file that takes a tail, has just been read, and is locked. */
  note(file: string, read: ReadFile, change: Change): void {
    const tail = read.tail!;
    if (tail.count === 0) this.#tails.begin(file, read.signature);
    this.#tails.append(file, change);
    this.#long.set(file, changed(read, change));
    tail.count++;
    tail.signature = signatureOf(tail.file);
    this.later.do(file, () => this.#fold(file));
  }

  /** Folds in what killed processes have left. */
  recover(): void {
    for (const file of this.#tails.files()) this.#fold(file);
  }

  #fold(file: string): void {
    // The folder may have been deleted, and is not to come back.
    if (!signatureOf(file)) return this.#tails.remove(file);
    try {
      this.folder.updateNow(file, () => {
        const read = this.read(file);
        return read?.tail?.count ? this.serialize(file, read.har, read.entries) : undefined;
      });
      // Another process may have begun a new one meanwhile.
      this.folder.updateNow(file, () => {
        if (!this.read(file)?.tail?.count) this.#tails.remove(file);
        return undefined;
      });
      debug?.('wrote %s with the changes in its tail', loggedName(file));
    } catch (error) {
      this.warn(`Could not move the latest changes from .local into ${file}: ${asError(error).message}`);
    }
  }
}

/** An addition at the end goes into the same lists, so that what was worked out from them still holds. */
function changed(read: ReadFile, {at, removes, adds}: Change): ReadFile {
  const {har, entries} = read;
  const parsed = adds.map(fromHarEntry);
  if (at < entries.length) {
    const log = {...har.log, entries: har.log.entries.toSpliced(at, removes, ...adds)};
    return {...read, har: {...har, log}, entries: entries.toSpliced(at, removes, ...parsed)};
  }
  entries.push(...parsed);
  har.log.entries.push(...adds);
  return read;
}

/** The one stretch in which two lists differ. */
export function changeBetween(was: HarEntry[], now: HarEntry[]): Change {
  const shorter = Math.min(was.length, now.length);
  let [start, end] = [0, 0];
  while (start < shorter && was[start] === now[start]) start++;
  while (start + end < shorter && was.at(-1 - end) === now.at(-1 - end)) end++;
  return {at: start, removes: was.length - start - end, adds: now.slice(start, now.length - end)};
}
