import type {Entry} from '../har/entry';
import type {RequestKeys} from '../matching/request-keys';
import {entryStartedAt, type Snapshot} from '../matching/snapshot';
import type {Redactor} from '../redaction';
import {BoundedCache} from '../support/bounded-cache';
import {replaceIn, replacementsIn} from '../support/growing-lists';
import type {ExpiryNotes} from './expiry-notes';
import {MANY_ENTRIES} from './growing-files';

type Age = Pick<Snapshot, 'checkedAt' | 'unaskedAt'>;

interface Keying {
  generation: number;
  secretsVersion: number;
}

interface Ages {
  of: (startedAt: number) => Age;
  signature: string;
}

interface LongList extends Keying {
  snapshots: Snapshot[];
  ages: Ages;
  replaced: number;
}

/** Unlike a declared secret, which may be a dummy that stands for itself, a value that gets a hash is a real one. */
const hashCount = (url: string): number => url.split('__redacted_').length - 1;

export const refOf = (file: string, {startedAt}: Entry): string => `${file}#${startedAt}`;
export const startOfRef = (ref: string): number => Number(ref.slice(ref.lastIndexOf('#') + 1));

/** Gives a file's entries their keys by today's options and secrets, and their ages by this machine's notes. */
export class KeyedEntries {
  readonly #known = new WeakMap<Entry, Keying & {snapshot: Snapshot; ages?: Ages}>();
  readonly #long = new WeakMap<Entry[], LongList>();
  readonly #ages = new BoundedCache<string, Ages>(64);

  constructor(
    private readonly keys: RequestKeys,
    private readonly redactor: Redactor,
    private readonly notes: ExpiryNotes,
  ) {}

  /** For many entries, it is the same list for as long as theirs is. It must not be changed. */
  of(file: string, entries: Entry[] = [], isReadAgain = entries.length > 1): Snapshot[] {
    if (entries.length === 0) return [];
    if (entries.length >= MANY_ENTRIES) return this.#ofMany(file, entries);
    const ageOf = this.notes.read(file);
    return entries.map(entry => this.#ofOne(file, entry, ageOf(entry.startedAt), isReadAgain));
  }

  /** For a file with many entries, whose notes change before they are written. */
  renewAge(file: string, entries: Entry[] | undefined, startedAt: number): void {
    const snapshot = entryStartedAt(this.of(file, entries), startedAt);
    if (snapshot) Object.assign(snapshot, this.#agesOf(file).of(startedAt));
  }

  #agesOf(file: string): Ages {
    const {signature} = this.notes.witnessOf(file);
    const known = this.#ages.get(file);
    return known?.signature === signature
      ? known
      : this.#ages.set(file, {of: this.notes.read(file), signature});
  }

  #ofMany(file: string, entries: Entry[]): Snapshot[] {
    const {generation, secretsVersion} = this.keys;
    const ages = this.#agesOf(file);
    const old = this.#long.get(entries);
    const isUpToDate = old?.generation === generation && old.secretsVersion === secretsVersion;
    // They share a key, so one shows whether a new secret changes it.
    const sample = entries.find(entry => this.#known.has(entry));
    const keysHold =
      isUpToDate || (sample && this.keys.keyOfEntry(sample).id === this.#known.get(sample)!.snapshot.key.id);
    const snapshots = keysHold && old?.generation === generation ? old.snapshots : [];
    const snapshotAt = (i: number): Snapshot =>
      this.#ofOneAmongMany(file, entries[i], ages, Boolean(keysHold));
    const replacements = replacementsIn(entries);
    for (const {at} of replacements.slice(old?.replaced))
      if (at < snapshots.length) replaceIn(snapshots, at, snapshotAt(at));
    for (let i = old?.ages === ages ? snapshots.length : 0; i < entries.length; i++)
      snapshots[i] = snapshotAt(i);
    this.#long.set(entries, {snapshots, ages, generation, secretsVersion, replaced: replacements.length});
    return snapshots;
  }

  #ofOneAmongMany(file: string, entry: Entry, ages: Ages, keysHold: boolean): Snapshot {
    const known = this.#known.get(entry);
    if (!keysHold || known?.generation !== this.keys.generation)
      return this.#ofOne(file, entry, ages.of(entry.startedAt), true);
    if (known.ages !== ages) Object.assign(known.snapshot, ages.of(entry.startedAt));
    known.ages = ages;
    return known.snapshot;
  }

  #ofOne(file: string, entry: Entry, {checkedAt, unaskedAt}: Age, isReadAgain: boolean): Snapshot {
    const {generation, secretsVersion} = this.keys;
    const known = this.#known.get(entry);
    const isSameAge = known?.snapshot.checkedAt === checkedAt && known.snapshot.unaskedAt === unaskedAt;
    if (isSameAge && known.secretsVersion === secretsVersion) return known.snapshot;
    const {request, key} = this.keys.readStored(entry);
    if (request.url !== entry.request.url && hashCount(request.url) > hashCount(entry.request.url))
      this.redactor.noteSnapshot(file, entry.request.url, request.url);
    // After a leading spread, Node 20 gives each object a hidden class of its own, which slows every reader.
    const snapshot = {file, key, ref: refOf(file, entry), checkedAt, unaskedAt, ...entry, request};
    if (isReadAgain) this.#known.set(entry, {generation, secretsVersion, snapshot});
    return snapshot;
  }
}
