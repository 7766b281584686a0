import type {Entry, Placement} from '../har/entry';
import type {HarEntry} from '../har/format';
import {fromHarEntry} from '../har/read';
import {toHarPlacement} from '../har/steps';
import type {Snapshot} from '../matching/snapshot';
import {replaceIn} from '../support/growing-lists';
import type {SnapshotFile} from './snapshot-file';

/** As `splice` on a snapshot's entries. */
export interface Change {
  at: number;
  removes: number;
  adds: HarEntry[];
}

/** A stored entry's new placement; null if it goes, and undefined if it stays as it is. */
export type Fate = (old: Snapshot, index: number) => Placement | null | undefined;

export interface Revision {
  /** To be made in turn. */
  changes: Change[];
  kept: Snapshot[];
  isMoved: boolean;
}

function withPlacement(text: HarEntry, placement: Placement): HarEntry {
  const [{startedDateTime, time}, fields] = [text, toHarPlacement(placement)];
  return Object.assign({startedDateTime, time}, fields, text, fields);
}

/** `texts` are the `stored` entries as their file has them. `added` takes the place of the first that goes, or the last place. */
export function revisionOf(
  stored: Snapshot[],
  texts: HarEntry[],
  fateOf: Fate,
  added?: {entry: Entry; toText(replaced?: HarEntry): HarEntry},
): Revision {
  const fates = stored.map(fateOf);
  const kept = stored.filter((_, i) => fates[i] !== null);
  // The start time names an entry within its file.
  while (added && kept.some(({startedAt}) => startedAt === added.entry.startedAt)) added.entry.startedAt++;

  const changes: Change[] = [];
  let shift = 0;
  function put(index: number, removes: number, adds: HarEntry[]): void {
    const last = changes.at(-1);
    if (last && adds.length === 0 && last.at + last.adds.length === index + shift) last.removes += removes;
    else changes.push({at: index + shift, removes, adds});
    shift += adds.length - removes;
  }
  const place = fates.indexOf(null);
  fates.forEach((fate, i) => {
    if (fate) put(i, 1, [withPlacement(texts[i], fate)]);
    else if (fate === null) put(i, 1, i === place && added ? [added.toText(texts[i])] : []);
  });
  if (added && place < 0) put(stored.length, 0, [added.toText()]);
  return {changes, kept, isMoved: fates.some(Boolean)};
}

type Content = Pick<SnapshotFile, 'har' | 'entries'>;

/** An addition at the end, or one entry for another, goes into the same lists, so that what was worked out from them holds. */
export function changed<File extends Content>(file: File, {at, removes, adds}: Change): File {
  const {har, entries} = file;
  const parsed = adds.map(fromHarEntry);
  if (at >= entries.length) {
    entries.push(...parsed);
    har.log.entries.push(...adds);
  } else if (removes === 1 && adds.length === 1) {
    replaceIn(entries, at, parsed[0]);
    har.log.entries[at] = adds[0];
  } else {
    const log = {...har.log, entries: har.log.entries.toSpliced(at, removes, ...adds)};
    return {...file, har: {...har, log}, entries: entries.toSpliced(at, removes, ...parsed)};
  }
  return file;
}

/** Leaves the file's own lists as they are. */
export const changedCopy = ({har, entries}: Content, changes: Change[]): Content =>
  changes.reduce(changed, {
    har: {...har, log: {...har.log, entries: [...har.log.entries]}},
    entries: [...entries],
  });
