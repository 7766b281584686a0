import path from 'node:path';
import type {Entry, Step, Ties} from '../har/entry';
import {FORMAT_VERSION, type HarEntry} from '../har/format';
import {toHarPlacement} from '../har/steps';
import {toHarTies} from '../har/ties';
import {type Key, namesOf, wholeStemOf} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import {entryStartedAt, type Snapshot} from '../matching/snapshot';
import {ignore} from '../message/body';
import type {Redactor} from '../redaction';
import {BoundedCache} from '../support/bounded-cache';
import {dateAt} from '../support/clock';
import {asError} from '../support/errors';
import {listFolder} from '../support/file-tree';
import {collecting, select} from '../support/growing-lists';
import {lazy, lazyModule} from '../support/lazy';
import type * as DraftsModule from './drafts';
import {type AgeNote, ExpiryNotes} from './expiry-notes';
import type {SnapshotFolder, Updating} from './folder';
import {GrowingFiles, harWriter, type ReadFile} from './growing-files';
import {KeyedEntries, startOfRef} from './keyed-entries';
import {LaterWrites} from './later-writes';
import {debug, loggedName} from './log';
import {RenamedSnapshots} from './renamed-snapshots';
import {changedCopy, type Fate, revisionOf} from './revision';
import {RECHECK_MS, signatureOf} from './snapshot-file';
import {hostFolderNames, snapshotPath} from './snapshot-paths';

const draftsModule = lazyModule<typeof DraftsModule>(`${__dirname}/drafts`);

const MOST_READ_AHEAD = 200;
const CACHE_BYTES = 64 * 1024 * 1024;
/** A pause in traffic this long is when a test edits or deletes snapshots, so files are looked at again. */
const PAUSE_MS = 2;

interface Lookup {
  snapshots: Snapshot[];
  files: {file: string; signature: string}[];
  size: number;
  checkedAt: number;
  /** Files of other names were searched too. */
  isThorough: boolean;
}

interface Saving extends Updating {
  key?: Key;
  /** The version that a new file gets. */
  format?: number;
  /** The places of the only entries that may change, so that a long file's others need no look. */
  concerns?: (stored: Snapshot[]) => number[];
  /** A long file may get the change a moment later. */
  mayWait?: boolean;
}

const namesAmong = collecting<{key: Key}>(({key}) => namesOf(key));

/** Finds and writes snapshots by key. It has no say in which one answers, or when. */
export class SnapshotStore {
  readonly root: string;
  /** The files that have answered, or been written. */
  readonly usedFiles = new Set<string>();
  /** The files whose drafts were thrown away. */
  readonly revertedFiles = new Set<string>();
  readonly #lookups = new BoundedCache<string, Lookup>(CACHE_BYTES, lookup => lookup.size + 2048);
  readonly #later = new LaterWrites();
  readonly #growing: GrowingFiles;
  readonly #keyed: KeyedEntries;
  readonly #renamed: RenamedSnapshots;
  readonly #expiryNotes: ExpiryNotes;
  readonly #drafts = lazy(() => new (draftsModule().Drafts)(this.folder));
  /** The files whose changes go to drafts, each with those that it waits with. */
  readonly #held = new Map<string, Set<string>>();
  /** The files of the scope that was last read whole, which its requests are about to need. */
  readonly #readAhead = new Map<string, ReadFile>();
  #isReadingAhead = false;
  #lastFindAt = 0;
  #busySince = 0;
  #generation = 0;

  constructor(
    private readonly folder: SnapshotFolder,
    private readonly keys: RequestKeys,
    private readonly redactor: Redactor,
    private readonly warn: (message: string) => void,
    private readonly indentsJson = false,
  ) {
    this.root = folder.root;
    this.#expiryNotes = new ExpiryNotes(folder, this.#later);
    this.#growing = new GrowingFiles(folder, this.#later, warn);
    this.#keyed = new KeyedEntries(keys, redactor, this.#expiryNotes);
    const {ignorePort = false, normalize} = keys.shaper.options;
    const readIds = (file: string): string[] => [...namesAmong(this.readOrSkip(file))];
    this.#renamed = new RenamedSnapshots(readIds, {anyPort: ignorePort, anyUrl: normalize !== undefined});
  }

  /** The entries with this key: from the file of its name, or else, or if `thorough`, from any that holds it. */
  find(scope: string, key: Key, now: number, thorough = false): Snapshot[] {
    if (Math.abs(now - this.#lastFindAt) >= PAUSE_MS) this.#busySince = now;
    this.#lastFindAt = now;
    const place = scope + key.id;
    const known = this.#lookups.get(place);
    if (known && (known.isThorough || !thorough)) {
      const isRecent = known.checkedAt >= this.#busySince && Math.abs(now - known.checkedAt) < RECHECK_MS;
      if (isRecent) return known.snapshots;
      known.checkedAt = now;
      if (known.files.every(({file, signature}) => signatureOf(file) === signature)) return known.snapshots;
      this.#lookups.delete(place);
    }
    const lookup: Lookup = {snapshots: [], files: [], size: 0, checkedAt: now, isThorough: false};
    const named = this.fileOf(scope, key);
    this.#gather(named, key, lookup);
    if (thorough || lookup.snapshots.length === 0) {
      lookup.isThorough = true;
      if (this.#generation !== this.keys.generation) this.#renamed.forgetIds();
      this.#generation = this.keys.generation;
      for (const file of this.#renamed.filesWith(this.#folderOf(scope), key)) {
        if (file !== named) this.#gather(file, key, lookup);
      }
    }
    if (lookup.snapshots.length > 0) this.#lookups.set(place, lookup);
    return lookup.snapshots;
  }

  /** The entries that share one of the key's other names: its likeness, or its endpoint. */
  findKin(scope: string, key: Key, name: string): Snapshot[] {
    return this.#renamed
      .filesWith(this.#folderOf(scope), key, name)
      .flatMap(file => this.readOrSkip(file))
      .filter(entry => namesOf(entry.key).includes(name));
  }

  hasKin(scope: string, key: Key, name: string): boolean {
    return this.#renamed.filesWith(this.#folderOf(scope), key, name).length > 0;
  }

  /** Without those of the scopes within it. */
  filesIn(scope: string): string[] {
    const inside = (folder: string): string[] => listFolder(folder).map(({name}) => folder + path.sep + name);
    return inside(this.#folderOf(scope))
      .flatMap(inside)
      .filter(file => file.endsWith('.har'));
  }

  /** All that those files have, without damaged ones. */
  entriesIn(scope: string): Snapshot[] {
    const files = this.filesIn(scope);
    this.#readAhead.clear();
    this.#isReadingAhead = files.length <= MOST_READ_AHEAD;
    const entries = files.flatMap(file => this.readOrSkip(file, ignore));
    this.#isReadingAhead = false;
    return entries;
  }

  /** The file as this process has it, which may be a draft. */
  read(file: string, likely?: ReadFile): ReadFile | undefined {
    const known = this.#readAhead.get(file);
    if (known && !known.tail && known.signature === signatureOf(this.#pathOf(file))) return known;
    const read = this.#growing.read(this.#pathOf(file), likely);
    if (read?.entries[0]) this.redactor.noteSnapshot(file, read.entries[0].request.url);
    if (read) this.#growing.warnOfAbandonedTail(this.#pathOf(file), read);
    if (read && this.#isReadingAhead) this.#readAhead.set(file, read);
    return read;
  }

  /** A damaged file that may have nothing to do with the request must not fail it. */
  readOrSkip(file: string, onFault = this.warn): Snapshot[] {
    return this.#readQuietly(file, onFault).slice();
  }

  /** The same, for the entries with this key. The list must not be changed. */
  readWithKey(file: string, {id}: Key): Snapshot[] {
    return select(this.#readQuietly(file, this.warn), id, found => found.key.id === id);
  }

  /** Undefined if it is gone, or its file is damaged. */
  readByRef(file: string, ref: string): Snapshot | undefined {
    const entry = entryStartedAt(this.#readQuietly(file, ignore), startOfRef(ref));
    return entry?.ref === ref ? entry : undefined;
  }

  #readQuietly(file: string, onFault: (message: string) => void): Snapshot[] {
    try {
      return this.#snapshotsOf(file, this.read(file));
    } catch (error) {
      onFault(asError(error).message);
      return [];
    }
  }

  /** Puts `entry`, if any, in the place of the entries that `replaces` picks. */
  save(
    file: string,
    entry: Entry | undefined,
    replaces: (old: Snapshot, index: number) => boolean,
    known?: Saving,
  ): Promise<void> {
    return this.revise(file, entry, (old, index) => (replaces(old, index) ? null : undefined), known);
  }

  /** The same, where entries may be amended too. Whatever else the file holds stays, also what another process has just added. */
  async revise(file: string, entry: Entry | undefined, fateOf: Fate, known: Saving = {}): Promise<void> {
    const {inPlaceOf, newHar, serializeHar, toHarEntry} = harWriter();
    const newNames = entry ? namesOf(known.key ?? this.keys.keyOfEntry(entry)) : [];
    const target = this.#pathToChange(file);
    const added = entry && {
      entry,
      toText: (replaced?: HarEntry) => inPlaceOf(replaced, toHarEntry(entry), this.indentsJson),
    };
    let oldNames: string[] = [];
    let keptNames: string[] = [];
    let keptCount = 0;
    let goneCount = 0;
    const change = (mayExist: boolean): string | Buffer | null | undefined => {
      const read = mayExist ? this.read(file) : undefined;
      const {har, entries} = read ?? {har: newHar(), entries: []};
      const stored = this.#snapshotsOf(file, read);
      const {changes, gone, isMoved} = revisionOf(
        stored,
        har.log.entries,
        fateOf,
        added,
        known.concerns?.(stored),
      );
      oldNames = [...namesAmong(stored)];
      keptNames = oldNames.filter(name =>
        stored.some(({key}, at) => !gone.has(at) && namesOf(key).includes(name)),
      );
      [keptCount, goneCount] = [stored.length - gone.size, gone.size];
      if (keptCount > 0 && known.mayWait && read && this.#growing.takesInTail(read, entry)) {
        this.#growing.note(target, read, changes);
        return undefined;
      }
      const format = isMoved || entry?.steps ? FORMAT_VERSION : entries.length === 0 && known.format;
      const log = format ? {...har.log, _formatVersion: format} : har.log;
      // A file of one entry is not kept parsed.
      if (keptCount === 0)
        return entry ? serializeHar({...har, log: {...log, entries: changes[0].adds}}) : null;
      const whole = changedCopy({har: {...har, log}, entries}, changes);
      return this.#growing.serialize(target, whole.har, whole.entries);
    };
    if (entry) this.redactor.noteSnapshot(file, entry.request.url);
    const isLikelyNew = known.isLikelyNew && !this.#growing.knows(target);
    await this.folder.update(target, change, {isLikelyNew, beforeCommit: known.beforeCommit});
    if (entry || keptCount > 0) {
      const counts = [entry ? 1 : 0, goneCount, keptCount];
      debug?.('wrote %s: entries added %d, removed %d, kept %d', loggedName(file), ...counts);
    } else debug?.('deleted %s: no entry is left in it', loggedName(file));
    const scope = this.scopeOf(file);
    for (const name of [...oldNames, ...newNames]) this.#lookups.delete(scope + name);
    this.#renamed.note(file, [...keptNames, ...newNames]);
  }

  /** Notes it on this machine, and not in the file. */
  noteAge({file, key, startedAt}: Snapshot, note: AgeNote): void {
    if (note !== 'expired' && this.isLong(file)) {
      this.#expiryNotes.noteLater(file, startedAt, note);
      this.#keyed.renewAge(file, this.read(file)?.entries, startedAt);
    } else this.#expiryNotes.note(file, startedAt, note);
    debug?.('noted in .local that %s is %s', loggedName(file), typeof note === 'string' ? note : 'confirmed');
    this.#lookups.delete(this.scopeOf(file) + key.id);
  }

  /** For an entry that moves to another file. */
  copyAge(from: string, to: string, {startedAt}: Entry): void {
    this.#expiryNotes.copy(from, to, startedAt);
  }

  /** Renews a snapshot's date in its file. What it was recorded with went by the old date. */
  touch(snapshot: Snapshot, now: number): void {
    this.#amend(snapshot, (old, entries) => {
      while (entries.some(entry => entry.startedAt === now)) now++;
      return {...old, startedDateTime: dateAt(now).toISOString(), _recordedWith: undefined};
    });
    debug?.('wrote %s: only its date is new', loggedName(snapshot.file));
  }

  /** An entry with no steps left goes. */
  place(snapshot: Snapshot, steps: Step[]): void {
    this.#amend(snapshot, old =>
      steps.length > 0 ? {...old, _steps: toHarPlacement({steps})._steps} : undefined,
    );
  }

  tie(snapshot: Snapshot, ties: Ties): void {
    const fields = toHarTies({...snapshot, ...ties});
    this.#amend(snapshot, old => {
      const names = Object.keys(old);
      const start = Object.entries(old).slice(0, names.indexOf('request'));
      return Object.assign(Object.fromEntries(start), fields, old, fields);
    });
  }

  /** Until they are released `together`, changes to the file go to a draft, which only this store reads. */
  hold(file: string, together: Set<string>): void {
    this.#held.set(file, together.add(file));
  }

  /** For entries that move: their new file waits if the old one does. */
  holdLike(old: string, file: string): void {
    const together = this.#held.get(old);
    if (together) this.hold(file, together);
  }

  release(together: Set<string>, how: 'commit' | 'discard'): void {
    const files = [...together].filter(file => this.#held.get(file) === together);
    for (const file of files) this.#held.delete(file);
    this.#later.flush();
    this.#lookups.clear();
    if (how === 'discard') this.#renamed.forgetIds();
    for (const file of how === 'discard' ? files : []) this.revertedFiles.add(file);
    this.#drafts()[how](files);
  }

  /** Brings every file up to date. */
  flush(): void {
    this.#later.flush();
  }

  /** Whether it is known to have so many entries that going over them all takes long. */
  isLong(file: string): boolean {
    return this.#growing.isLong(this.#pathOf(file));
  }

  /** Finishes or clears away what processes that were killed have left. */
  recover(): void {
    this.#growing.recover();
    if (listFolder(this.folder.local('drafts')).length > 0) this.#drafts().recover();
  }

  fileOf(scope: string, key: Key): string {
    return snapshotPath(this.#folderOf(scope), scope, key);
  }

  /** By the names of files alone: whether there is a snapshot for this method and path, with any query or body. */
  hasPathOf(scope: string, key: Key): boolean {
    return hostFolderNames(key.folder)
      .flatMap(host => listFolder(path.join(this.#folderOf(scope), host)))
      .some(({name}) => wholeStemOf(name, key) === key.stem);
  }

  scopeOf(file: string): string {
    const folder = path.dirname(path.dirname(file));
    return folder === this.root ? '' : path.relative(this.root, folder).replaceAll(path.sep, '/');
  }

  #folderOf(scope: string): string {
    return scope ? path.join(this.root, scope) : this.root;
  }

  #gather(file: string, key: Key, lookup: Lookup): void {
    const read = this.read(file);
    lookup.files.push({file: this.#pathOf(file), signature: read?.signature ?? ''});
    if (!read) return debug?.('there is no %s', loggedName(file));
    lookup.files.push(this.#expiryNotes.witnessOf(file));
    lookup.size += read.bytes.length;
    if (read.tail) lookup.files.push({file: read.tail.file, signature: read.tail.signature});
    const own = select(this.#snapshotsOf(file, read), key.id, found => found.key.id === key.id);
    lookup.snapshots = lookup.snapshots.length === 0 ? own : lookup.snapshots.concat(own);
  }

  #snapshotsOf(file: string, read?: Pick<ReadFile, 'entries'>): Snapshot[] {
    return this.#keyed.of(file, read?.entries, this.#isReadingAhead || undefined);
  }

  #pathOf(file: string): string {
    return this.#held.has(file) ? this.#drafts().pathOf(file) : file;
  }

  #pathToChange(file: string): string {
    this.#readAhead.delete(file);
    if (!this.#held.has(file)) return file;
    // A draft starts as a copy of the file alone.
    if (this.#pathOf(file) === file) this.#later.flushOne(file);
    return this.#drafts().open(file);
  }

  /** Changes one entry's fields in its file, or removes it, and nothing else. */
  #amend(
    {file, key, startedAt}: Snapshot,
    amended: (old: HarEntry, all: Entry[]) => HarEntry | undefined,
  ): void {
    const target = this.#pathToChange(file);
    this.folder.updateNow(target, () => {
      const {har, entries = []} = this.#growing.read(target) ?? {};
      const index = entries.findIndex(entry => entry.startedAt === startedAt);
      if (!har || index < 0) return undefined;
      const adds = [amended(har.log.entries[index], entries) ?? []].flat();
      const whole = changedCopy({har, entries}, [{at: index, removes: 1, adds}]);
      return whole.entries.length > 0 ? this.#growing.serialize(target, whole.har, whole.entries) : null;
    });
    this.#lookups.delete(this.scopeOf(file) + key.id);
  }
}
