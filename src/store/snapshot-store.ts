import path from 'node:path';
import type {Entry, Placement, Step, Ties} from '../har/entry';
import {FORMAT_VERSION, type HarEntry} from '../har/format';
import {fromHarEntry} from '../har/read';
import {toHarPlacement} from '../har/steps';
import {toHarTies} from '../har/ties';
import {type Key, namesOf, wholeStemOf} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import {ignore} from '../message/body';
import type {Redactor} from '../redaction';
import {BoundedCache} from '../support/bounded-cache';
import {dateAt} from '../support/clock';
import {asError} from '../support/errors';
import {listFolder} from '../support/file-tree';
import {lazy, lazyModule} from '../support/lazy';
import type * as DraftsModule from './drafts';
import {type AgeNote, ExpiryNotes} from './expiry-notes';
import type {SnapshotFolder, Updating} from './folder';
import {GrowingFiles, harWriter} from './growing-files';
import {debug, loggedName} from './log';
import {RenamedSnapshots} from './renamed-snapshots';
import {readSnapshotFile, RECHECK_MS, signatureOf, type SnapshotFile} from './snapshot-file';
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

/** Unlike a declared secret, which may be a dummy that stands for itself, a value that gets a hash is a real one. */
const hashCount = (url: string): number => url.split('__redacted_').length - 1;

export const refOf = (file: string, {startedAt}: Entry): string => `${file}#${startedAt}`;

/** Finds and writes snapshots by key. It has no say in which one answers, or when. */
export class SnapshotStore {
  readonly root: string;
  /** The files that have answered, or been written. */
  readonly usedFiles = new Set<string>();
  /** The files whose drafts were thrown away. */
  readonly revertedFiles = new Set<string>();
  readonly #lookups = new BoundedCache<string, Lookup>(CACHE_BYTES, lookup => lookup.size + 2048);
  readonly #growing = new GrowingFiles();
  readonly #keyed = new WeakMap<Entry, {secretsVersion: number; snapshot: Snapshot}>();
  readonly #renamed: RenamedSnapshots;
  readonly #expiryNotes: ExpiryNotes;
  readonly #drafts = lazy(() => new (draftsModule().Drafts)(this.folder));
  /** The files whose changes go to drafts, each with those that it waits with. */
  readonly #held = new Map<string, Set<string>>();
  /** The files of the scope that was last read whole, which its requests are about to need. */
  readonly #readAhead = new Map<string, SnapshotFile & {signature: string}>();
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
    this.#expiryNotes = new ExpiryNotes(folder);
    const {ignorePort = false, normalize} = keys.shaper.options;
    const readIds = (file: string): string[] => this.readOrSkip(file).flatMap(({key}) => namesOf(key));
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
  read(
    file: string,
    likely: SnapshotFile | undefined = this.#growing.get(file),
  ): ReturnType<typeof readSnapshotFile> {
    const known = this.#readAhead.get(file);
    if (known && known.signature === signatureOf(this.#pathOf(file))) return known;
    const read = readSnapshotFile(this.#pathOf(file), likely);
    if (read?.entries[0]) this.redactor.noteSnapshot(file, read.entries[0].request.url);
    if (read && this.#isReadingAhead) this.#readAhead.set(file, read);
    return read;
  }

  /** A damaged file that may have nothing to do with the request must not fail it. */
  readOrSkip(file: string, onFault = this.warn): Snapshot[] {
    try {
      return this.#toSnapshots(file, this.read(file)?.entries);
    } catch (error) {
      onFault(asError(error).message);
      return [];
    }
  }

  /**
   * Puts `entry`, if any, in the place of the entries that `replaces` picks. Whatever else the file holds
   * stays as it is, also what another process has just added, but for the new placements that `moves` gives.
   * `format` is the version that a new file gets.
   */
  async save(
    file: string,
    entry: Entry | undefined,
    replaces: (old: Snapshot, index: number) => boolean,
    known: Updating & {
      key?: Key;
      format?: number;
      moves?: (old: Snapshot) => Placement | null | undefined;
    } = {},
  ): Promise<void> {
    const {inPlaceOf, newHar, serializeHar, toHarEntry} = harWriter();
    const added = entry ? [known.key ?? this.keys.keyOfEntry(entry)] : [];
    let before: Snapshot[] = [];
    let kept: Snapshot[] = [];
    const change = (mayExist: boolean): string | Buffer | null => {
      const {har, entries} = (mayExist && this.read(file)) || {har: newHar(), entries: []};
      if (entries.length === 0 && known.format) har.log._formatVersion = known.format;
      before = this.#toSnapshots(file, entries);
      const gone = before.map(replaces);
      const staying = <T>(list: T[]): T[] => list.filter((_, i) => !gone[i]);
      kept = staying(before);
      const placements = kept.map(old => known.moves?.(old));
      const moved = (old: HarEntry, i: number): HarEntry => {
        const {startedDateTime, time} = old;
        const fields = placements[i] && toHarPlacement(placements[i]);
        return fields ? Object.assign({startedDateTime, time}, fields, old, fields) : old;
      };
      const changed = {...har, log: {...har.log, entries: staying(har.log.entries).map(moved)}};
      const isMoved = placements.some(Boolean);
      const isUpgraded = (isMoved || entry?.steps) && har.log._formatVersion !== FORMAT_VERSION;
      if (isUpgraded) changed.log._formatVersion = FORMAT_VERSION;
      if (!entry) return kept.length > 0 ? serializeHar(changed) : null;

      // The start time names an entry within its file.
      while (kept.some(other => other.startedAt === entry.startedAt)) entry.startedAt++;
      const place = gone.includes(true) ? gone.indexOf(true) : kept.length;
      const harEntry = inPlaceOf(har.log.entries[gone.indexOf(true)], toHarEntry(entry), this.indentsJson);
      changed.log.entries.splice(place, 0, harEntry);
      if (kept.length === 0 || isMoved || isUpgraded) return serializeHar(changed);
      const parsed = staying(entries).toSpliced(place, 0, fromHarEntry(harEntry));
      return this.#growing.serialize(file, changed, parsed, place === entries.length ? har : undefined);
    };
    if (entry) this.redactor.noteSnapshot(file, entry.request.url);
    const isLikelyNew = known.isLikelyNew && !this.#growing.get(file);
    await this.folder.update(this.#pathToChange(file), change, {
      isLikelyNew,
      beforeCommit: known.beforeCommit,
    });
    if (entry || kept.length > 0) {
      const counts = [added.length, before.length - kept.length, kept.length];
      debug?.('wrote %s: entries added %d, removed %d, kept %d', loggedName(file), ...counts);
    } else debug?.('deleted %s: no entry is left in it', loggedName(file));
    const scope = this.scopeOf(file);
    for (const {id} of [...before.map(({key}) => key), ...added]) this.#lookups.delete(scope + id);
    this.#renamed.note(file, [...kept.map(({key}) => key), ...added].flatMap(namesOf));
  }

  /** Notes it on this machine, and not in the file. */
  noteAge({file, key, startedAt}: Snapshot, note: AgeNote): void {
    this.#expiryNotes.note(file, startedAt, note);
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
    this.#lookups.clear();
    if (how === 'discard') this.#renamed.forgetIds();
    for (const file of how === 'discard' ? files : []) this.revertedFiles.add(file);
    this.#drafts()[how](files);
  }

  /** Finishes or clears away the drafts of processes that were killed. */
  recover(): void {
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
    lookup.snapshots.push(...this.#toSnapshots(file, read.entries).filter(found => found.key.id === key.id));
  }

  #pathOf(file: string): string {
    return this.#held.has(file) ? this.#drafts().pathOf(file) : file;
  }

  #pathToChange(file: string): string {
    this.#readAhead.delete(file);
    return this.#held.has(file) ? this.#drafts().open(file) : file;
  }

  /** Changes one entry's fields in its file, or removes it, and nothing else. */
  #amend(
    {file, key, startedAt}: Snapshot,
    amended: (old: HarEntry, all: Entry[]) => HarEntry | undefined,
  ): void {
    this.folder.updateNow(this.#pathToChange(file), () => {
      const {har, entries = []} = readSnapshotFile(this.#pathOf(file)) ?? {};
      const index = entries.findIndex(entry => entry.startedAt === startedAt);
      if (!har || index < 0) return undefined;
      const entry = amended(har.log.entries[index], entries);
      har.log.entries.splice(index, 1, ...(entry ? [entry] : []));
      return har.log.entries.length > 0 ? harWriter().serializeHar(har) : null;
    });
    this.#lookups.delete(this.scopeOf(file) + key.id);
  }

  #toSnapshots(file: string, entries: Entry[] = []): Snapshot[] {
    if (entries.length === 0) return [];
    const ageOf = this.#expiryNotes.read(file);
    return entries.map(entry => {
      const {secretsVersion} = this.keys;
      const {checkedAt, unaskedAt} = ageOf(entry.startedAt);
      const known = this.#keyed.get(entry);
      const isSameAge = known?.snapshot.checkedAt === checkedAt && known.snapshot.unaskedAt === unaskedAt;
      if (isSameAge && known.secretsVersion === secretsVersion) return known.snapshot;
      const {request, key} = this.keys.readStored(entry);
      if (request.url !== entry.request.url && hashCount(request.url) > hashCount(entry.request.url))
        this.redactor.noteSnapshot(file, entry.request.url, request.url);
      // After a leading spread, Node 20 gives each object a hidden class of its own, which slows every reader.
      const snapshot = {
        file,
        key,
        ref: refOf(file, entry),
        checkedAt,
        unaskedAt,
        ...entry,
        request,
      };
      if (entries.length > 1 || this.#isReadingAhead) this.#keyed.set(entry, {secretsVersion, snapshot});
      return snapshot;
    });
  }
}
