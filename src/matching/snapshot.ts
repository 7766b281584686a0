import type {Entry} from '../har/entry';
import {indexing} from '../support/growing-lists';
import type {Key} from './key';

/** A stored entry, with its request as this process would redact it. */
export interface Snapshot extends Entry {
  readonly file: string;
  readonly key: Key;
  /** Unique among the entries of all files. */
  readonly ref: string;
  /** When it was recorded or last confirmed; -Infinity once it is marked as expired. */
  readonly checkedAt: number;
  /** When this machine last recorded its scenario whole, if that did not ask for it. */
  readonly unaskedAt?: number;
}

/** The start time names an entry within its file. */
export const placesStartedAt = indexing<Entry, number>(({startedAt}) => [startedAt]);

export function entryStartedAt<E extends Entry>(entries: readonly E[], time: number): E | undefined {
  const at = placesStartedAt(entries, time).at(-1);
  return at === undefined ? undefined : entries[at];
}
