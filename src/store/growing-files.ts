import type {Entry} from '../har/entry';
import {FORMAT_VERSION, type Har} from '../har/format';
import type * as WriteModule from '../har/write';
import {BoundedCache} from '../support/bounded-cache';
import {asError} from '../support/errors';
import {isOlder} from '../support/file-lock';
import {lazyModule} from '../support/lazy';
import type {SnapshotFolder} from './folder';
import type {LaterWrites} from './later-writes';
import {debug, loggedName} from './log';
import {type Change, changed} from './revision';
import {readSnapshotFile, signatureOf, type SnapshotFile} from './snapshot-file';
import {Tails} from './tails';

export const harWriter = lazyModule<typeof WriteModule>(`${__dirname}/../har/write`);

const CACHE_BYTES = 16 * 1024 * 1024;
const LONG_FILES_KEPT = 16;
export const MANY_ENTRIES = 32;
/** A smaller file is as quick to write anew. */
const SMALLEST_WITH_TAIL = 128 * 1024;
const LARGE_BYTES = 4 * 1024 * 1024;
/** A process that still runs would have folded it in by then. */
const ABANDONED_MS = 10_000;

const isLong = ({entries, bytes}: SnapshotFile): boolean =>
  entries.length >= MANY_ENTRIES ||
  (bytes.length >= LARGE_BYTES && entries.length > 2) ||
  (bytes.length >= SMALLEST_WITH_TAIL && entries.some(({steps = []}) => steps.length >= MANY_ENTRIES));

export interface ReadFile extends SnapshotFile {
  signature: string;
  /** Of a long file. `har` and `entries` are as the tail leaves them, and `bytes` do not. */
  tail?: {file: string; signature: string; count: number; isReported?: boolean};
}

/**
 * Keeps one more entry from costing as much as all those before it. Files of several entries stay parsed, and a long
 * one gets its changes in a tail, which is folded into it from time to time.
 */
export class GrowingFiles {
  readonly #written = new BoundedCache<string, SnapshotFile>(CACHE_BYTES, ({bytes}) => bytes.length);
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
    return this.#written.get(file) !== undefined || this.#long.get(file) !== undefined;
  }

  read(file: string, likely?: ReadFile): ReadFile | undefined {
    const long = this.#long.get(file);
    if (long && long.signature === signatureOf(file) && long.tail!.signature === signatureOf(long.tail!.file))
      return long;
    const read = readSnapshotFile(file, this.#written.get(file) ?? (likely?.tail ? undefined : likely));
    if (!read || !isLong(read)) return read;
    const tailFile = this.#tails.pathOf(file);
    const signature = signatureOf(tailFile);
    const more = signature ? this.#tails.read(file, read.bytes) : [];
    // The lists are about to grow.
    this.#written.delete(file);
    const whole = {...read, tail: {file: tailFile, signature, count: more.length}};
    return this.#long.set(file, more.reduce<ReadFile>(changed, whole));
  }

  /** The bytes for a file. `entries` are those of `har`, parsed. */
  serialize(file: string, har: Har, entries: Entry[]): Buffer {
    const bytes = Buffer.from(harWriter().serializeHar(har));
    return this.#written.set(file, {har, entries, bytes}).bytes;
  }

  /** Else what replays here would silently differ from what is committed. */
  warnOfAbandonedTail(file: string, {tail}: ReadFile): void {
    if (!tail?.count || tail.isReported || this.later.isDue(file) || !isOlder(tail.file, ABANDONED_MS))
      return;
    tail.isReported = true;
    this.warn(
      `${file} lacks its last answers, which an interrupted run has left in .local. ` +
        'Run any test in auto mode before you commit it.',
    );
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
  note(file: string, read: ReadFile, changes: Change[]): void {
    const tail = read.tail!;
    if (tail.count === 0) this.#tails.begin(file, read.bytes);
    this.#tails.append(file, changes);
    this.#long.set(file, changes.reduce(changed, read));
    tail.count += changes.length;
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
        if (!read?.tail?.count) return undefined;
        const bytes = this.serialize(file, read.har, read.entries);
        // Changes that cancel out would go on fitting the file.
        if (bytes.equals(read.bytes)) this.#tails.remove(file);
        return bytes;
      });
      // Another process may have begun a new one meanwhile.
      this.folder.updateNow(file, () => {
        const tail = this.read(file)?.tail;
        if (tail?.count) return undefined;
        this.#tails.remove(file);
        if (tail) tail.signature = '';
        return undefined;
      });
      debug?.('wrote %s with the changes in its tail', loggedName(file));
    } catch (error) {
      this.warn(`Could not move the latest changes from .local into ${file}: ${asError(error).message}`);
    }
  }
}
