import type {Entry} from '../har/entry';
import type {Snapshot} from '../matching/snapshot';
import {shortHash} from '../support/file-names';
import {select} from '../support/growing-lists';

/** A named scope with a write in it is replayed or refreshed as a whole. */
export const isUnit = (entries: Snapshot[], isNamedScope: boolean): boolean =>
  isNamedScope && select(entries, 'writes', ({key}) => key.kind !== 'read').length > 0;

/** Names an entry by where it stands, as a newer answer that takes its place would be named too. */
export function placeOf({file, steps, caller, after, sequence}: Entry & {file: string}): string {
  const name = file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1);
  return shortHash([name, steps?.[0].history ?? after, steps?.[0].repeat ?? sequence, caller].join(), 6);
}

/** Names the very entry, by how far its date is from that of the entry which lists it. */
export const nameWithin = (lister: Snapshot, entry: Snapshot): string =>
  `${placeOf(entry)}.${shortHash(String(entry.startedAt - lister.startedAt), 6)}`;

interface Lister {
  entry: Snapshot;
  names: Set<string>;
}

/** No other recording is this near in time, so dates that were all set by hand keep a scenario together. */
const SAME_RUN_MS = 1000;

/** For an entry whose place it lists. */
const isNamedBy = (lister: Lister, entry: Snapshot): boolean =>
  Math.abs(entry.startedAt - lister.entry.startedAt) < SAME_RUN_MS ||
  lister.names.has(nameWithin(lister.entry, entry));

/** What the entries of one scenario say about each other. It is in their files, so every clone reads the same. */
export class Membership {
  /** By the places that they list. */
  readonly #listers = new Map<string, Lister[]>();
  #latest?: Lister;
  readonly #learnt = new Set<string>();
  /** By place: since when an older entry there is outdated. */
  readonly #outdatedAt = new Map<string, number>();
  readonly #isUnit: boolean;

  constructor(entries: Snapshot[] = [], isNamedScope = false) {
    this.#isUnit = isUnit(entries, isNamedScope);
    for (const entry of entries) this.learn(entry);
  }

  get isEmpty(): boolean {
    return this.#learnt.size === 0;
  }

  learn(entry: Snapshot): void {
    const {recordedWith, outdates, startedAt, ref} = entry;
    if (!(recordedWith ?? outdates) || this.#learnt.has(ref)) return;
    this.#learnt.add(ref);
    for (const place of outdates ?? [])
      this.#outdatedAt.set(place, Math.max(startedAt, this.#outdatedAt.get(place) ?? 0));
    if (!recordedWith) return;
    const lister = {entry, names: new Set(recordedWith)};
    for (const [place] of recordedWith.map(name => name.split('.')))
      this.#listers.set(place, [...(this.#listers.get(place) ?? []), lister]);
    if (startedAt > (this.#latest?.entry.startedAt ?? -Infinity)) this.#latest = lister;
  }

  /** When the backend last gave this answer, on any machine that could tell. */
  checkedAt(entry: Snapshot): number {
    return entry.checkedAt === -Infinity ? -Infinity : Math.max(entry.checkedAt, this.#listedAt(entry));
  }

  /** It holds a value that the backend has since given another for. */
  isOutdated(entry: Snapshot): boolean {
    return this.#outdatedAt.size > 0 && entry.startedAt < (this.#outdatedAt.get(placeOf(entry)) ?? -Infinity);
  }

  /** The latest whole recording did not ask for it. In the top folder that says little, as programs may share it. */
  isLeftOver(entry: Snapshot): boolean {
    if (!this.#isUnit) return this.isOutdated(entry);
    const askedAt = Math.max(entry.startedAt, entry.checkedAt, this.#listedAt(entry));
    if (askedAt < (entry.unaskedAt ?? -Infinity)) return true;
    return askedAt < (this.#latest?.entry.startedAt ?? -Infinity) && !this.isForeign(entry);
  }

  /** For a named scope. Its latest recording had another answer here, so a merge has mixed two recordings. */
  isForeign(entry: Snapshot): boolean {
    const latest = this.#latest;
    if (!latest || entry.isPartial || !this.#listers.get(placeOf(entry))?.includes(latest)) return false;
    return !isNamedBy(latest, entry);
  }

  #listedAt(entry: Snapshot): number {
    const listers = (this.#latest && this.#listers.get(placeOf(entry))) ?? [];
    const naming = listers.filter(lister => isNamedBy(lister, entry));
    return Math.max(...naming.map(lister => lister.entry.startedAt));
  }
}
