import type {Placement, Step} from '../har/entry';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {shortHash} from '../support/file-names';
import {OutdatedHeaders} from './outdated-headers';
import type {Choice, PlacedAnswer} from './question';

/** Within one key, an entry is known by its start time, which outlasts a rewrite of its file. */
export type EntryId = number;

/** What this run has shown about the entries of one key. */
export class Ledger {
  /** The entries that the run has recorded or confirmed: what exactly the backend said, and to whom. */
  readonly live = new Map<EntryId, {fingerprint: string; track: Track}>();
  /** Steps that a replay gets right untold. They are written only once the file changes anyway. */
  unwritten: {id: EntryId; placement: Placement}[] = [];
  hasChanged = false;
  readonly outdatedHeaders = new OutdatedHeaders();
}

/** The answer that a repeat of a request may be given. */
export interface LastAnswer {
  /** Absent while the backend is being asked. */
  id?: EntryId;
  step?: Step;
  isLive: boolean;
  /** The order of the last write nearby at that time. */
  nearby?: number;
}

/** What is remembered of a choice. Its entry would keep a body alive for as long as the scope lasts. */
export interface Chosen extends Pick<Choice, 'step' | 'isSpent' | 'isDoubtful'> {
  id: EntryId;
}

export const trackIdOf = ({id, operation}: Key, caller = 0): string =>
  shortHash(`${id} ${caller} ${operation}`, 8);

/** One caller's repeats of one request, in this run. */
export class Track {
  /** How often a read has come. */
  total = 0;
  /** The same, by the digest of the writes that its answer belongs after. */
  readonly counts = new Map<string, number>();
  /** With the size of the history at that time. */
  previous?: {choice?: Chosen; size: number};
  /** The backend has been asked. */
  isLive = false;
  /** By the request's meaningful headers. */
  lastAnswers?: Map<string, LastAnswer>;
  /** So many of a write's places, from the first, are used up. */
  used?: {among: PlacedAnswer[]; count: number};
  /** The rest is for recording. */
  filed?: Filed;

  /** `id` is short, and the same in every run. */
  constructor(readonly id: string) {}

  count(history: string): number {
    const count = this.counts.get(history) ?? 0;
    this.counts.set(history, count + 1);
    return count;
  }
}

/** How a track's live answers have been stored. */
export class Filed {
  /** The latest, by the request's meaningful headers. */
  readonly answers = new Map<string, {id: EntryId; fingerprint: string}>();
  latest?: {id: EntryId; step: Step};
  /** The steps that this run has recorded or confirmed. */
  readonly steps = new Set<string>();
  /** Their entries, by step and the request's meaningful headers. */
  readonly asked = new Map<string, EntryId>();
  /** What earlier runs recorded after the same writes, kept to compare with even once it is replaced. */
  older?: {history: string; entries: Snapshot[]};
}
