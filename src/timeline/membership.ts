import type {Snapshot} from '../matching/snapshot';
import {shortHash} from '../support/file-names';

/** A named scope with a write in it is replayed or refreshed as a whole. */
export const isUnit = (entries: Snapshot[], isNamedScope: boolean): boolean =>
  isNamedScope && entries.some(({key}) => key.kind !== 'read');

/** Names an entry by where it stands, as a newer answer that takes its place would be named too. */
export function placeOf({file, steps, caller, after, sequence}: Snapshot): string {
  const name = file.slice(Math.max(file.lastIndexOf('/'), file.lastIndexOf('\\')) + 1);
  return shortHash([name, steps?.[0].history ?? after, steps?.[0].repeat ?? sequence, caller].join(), 6);
}

/** Names the very entry, by how far its date is from that of the entry which lists it. */
export const nameWithin = (lister: Snapshot, entry: Snapshot): string =>
  `${placeOf(entry)}.${shortHash(String(entry.startedAt - lister.startedAt), 3)}`;

/** What the entries of one scenario say about each other. It is in their files, so every clone reads the same. */
export class Membership {
  readonly #listers: {entry: Snapshot; names: Set<string>}[] = [];
  /** By place: since when an older entry there is outdated. */
  readonly #outdatedAt = new Map<string, number>();
  readonly #isUnit: boolean;

  constructor(entries: Snapshot[] = [], isNamedScope = false) {
    this.#isUnit = isUnit(entries, isNamedScope);
    for (const entry of entries) this.learn(entry);
  }

  get isEmpty(): boolean {
    return this.#listers.length + this.#outdatedAt.size === 0;
  }

  learn(entry: Snapshot): void {
    const {recordedWith, outdates, startedAt} = entry;
    for (const place of outdates ?? [])
      this.#outdatedAt.set(place, Math.max(startedAt, this.#outdatedAt.get(place) ?? 0));
    if (!recordedWith || this.#listers.some(known => known.entry.ref === entry.ref)) return;
    this.#listers.push({entry, names: new Set(recordedWith)});
    this.#listers.sort((a, b) => b.entry.startedAt - a.entry.startedAt);
  }

  /** When the backend last gave this answer, on any machine that could tell. */
  checkedAt(entry: Snapshot): number {
    if (entry.checkedAt === -Infinity) return -Infinity;
    const lister = this.#listers.find(({entry: one, names}) => names.has(nameWithin(one, entry)));
    return Math.max(entry.checkedAt, lister?.entry.startedAt ?? -Infinity);
  }

  /** It holds a value that the backend has since given another for. */
  isOutdated(entry: Snapshot): boolean {
    return this.#outdatedAt.size > 0 && entry.startedAt < (this.#outdatedAt.get(placeOf(entry)) ?? -Infinity);
  }

  /** The latest whole recording did not ask for it. In the top folder that says little, as several programs may share it. */
  isLeftOver(entry: Snapshot): boolean {
    if (!this.#isUnit) return this.isOutdated(entry);
    const latestAt = this.#listers[0]?.entry.startedAt ?? -Infinity;
    const askedAt = Math.max(
      entry.startedAt,
      this.checkedAt({...entry, checkedAt: Math.max(0, entry.checkedAt)}),
    );
    return askedAt < Math.max(latestAt, entry.unaskedAt ?? -Infinity) && !this.isForeign(entry);
  }

  /** The latest recording had another answer in its place: a merge has taken files from two recordings. */
  isForeign(entry: Snapshot): boolean {
    const [latest] = this.#listers;
    if (!this.#isUnit || !latest || latest.names.has(nameWithin(latest.entry, entry))) return false;
    const place = `${placeOf(entry)}.`;
    return !entry.isPartial && latest.entry.recordedWith!.some(name => name.startsWith(place));
  }
}
