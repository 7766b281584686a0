import type {Entry, Placement} from '../har/entry';
import type {HarEntry, HarPair} from '../har/format';
import {fromHarEntry} from '../har/read';
import {toHarPlacement} from '../har/steps';
import {placesStartedAt, type Snapshot} from '../matching/snapshot';
import type {HeaderList} from '../message/headers';
import {replaceIn} from '../support/growing-lists';
import type {SnapshotFile} from './snapshot-file';

/** As `splice` on a snapshot's entries. */
export interface Change {
  at: number;
  removes: number;
  adds: HarEntry[];
}

export interface Amendment extends Placement {
  /** By lower-case name: the lines that take the place of the request's own. */
  headers?: Map<string, HeaderList>;
}

/** Null if the stored entry goes, and undefined if it stays as it is. */
export type Fate = (old: Snapshot, index: number) => Amendment | null | undefined;

export interface Revised {
  /** To be made in turn. */
  changes: Change[];
  /** The places of the entries that go. */
  gone: Set<number>;
  isMoved: boolean;
}

function withLines(pairs: HarPair[], [name, lines]: [string, HeaderList]): HarPair[] {
  const isOld = (pair: HarPair): boolean => pair.name.toLowerCase() === name;
  const at = pairs.some(isOld) ? pairs.findIndex(isOld) : pairs.length;
  const fresh = [...lines].map(([spelt, value]) => ({name: spelt, value}));
  return pairs.filter(pair => !isOld(pair)).toSpliced(at, 0, ...fresh);
}

function amended(text: HarEntry, {headers, ...placement}: Amendment): HarEntry {
  const [{startedDateTime, time, request}, fields] = [text, toHarPlacement(placement)];
  const sent = headers && {request: {...request, headers: [...headers].reduce(withLines, request.headers)}};
  return Object.assign({startedDateTime, time}, fields, text, fields, sent);
}

/**
 * `texts` are the `stored` entries as their file has them. `added` takes the place of the first that goes, or the last
 * place. Only the places that are `concerned` have a fate.
 */
export function revisionOf(
  stored: Snapshot[],
  texts: HarEntry[],
  fateOf: Fate,
  added?: {entry: Entry; toText(replaced?: HarEntry): HarEntry},
  concerned: Iterable<number> = stored.keys(),
): Revised {
  const fates = [...new Set(concerned)].sort((a, b) => a - b).map(at => ({at, fate: fateOf(stored[at], at)}));
  const gone = new Set(fates.filter(({fate}) => fate === null).map(({at}) => at));
  const isTaken = (time: number): boolean => placesStartedAt(stored, time).some(at => !gone.has(at));
  while (added && isTaken(added.entry.startedAt)) added.entry.startedAt++;

  const changes: Change[] = [];
  let shift = 0;
  function put(index: number, removes: number, adds: HarEntry[]): void {
    const last = changes.at(-1);
    if (last && adds.length === 0 && last.at + last.adds.length === index + shift) last.removes += removes;
    else changes.push({at: index + shift, removes, adds});
    shift += adds.length - removes;
  }
  const [place] = gone;
  for (const {at, fate} of fates) {
    if (fate) put(at, 1, [amended(texts[at], fate)]);
    else if (fate === null) put(at, 1, at === place && added ? [added.toText(texts[at])] : []);
  }
  if (added && gone.size === 0) put(stored.length, 0, [added.toText()]);
  return {changes, gone, isMoved: fates.some(({fate}) => fate)};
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
