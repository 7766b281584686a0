import type {Step} from '../har/entry';
import type {Credentials} from '../matching/credentials';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';

/** The headers that may mean something to a backend, by lower-cased name, with credentials redacted. */
export type Headers = ReadonlyMap<string, string>;

/** A live request, with all that the timeline needs to know about it and its snapshots. */
export interface Question {
  key: Key;
  credentials: Credentials;
  /** If reading `credentials` takes a slow hash: what can be told without one. No stored entry has its id. */
  sketch?: Credentials | undefined;
  /** The entries of its key whose Vary, range and conditions allow them to answer. */
  entries: Snapshot[];
  /** What the `sequence` option says about it, if anything. */
  sequence: boolean | undefined;
  isUpgrade: boolean;
  hasBody: boolean;
  /** False in `replay` mode. */
  canAsk: boolean;
  isFresh(entry: Snapshot): boolean;
  headers(): Headers;
  headersOf(entry: Snapshot): Headers;
  credentialsOf(entry: Snapshot): Credentials;
  /** The backend said, with Vary, that the answer is for this caller only. */
  isPersonal(entry: Snapshot): boolean;
  /** Among entries of one place, higher suits the request's conditions better. */
  rank(entry: Snapshot): number;
}

/** An entry at one of the places where it was recorded. An entry of format 1 has no step. */
export interface Answer {
  entry: Snapshot;
  step?: Step;
}

export type PlacedAnswer = Required<Answer>;

/** The answer that suits a request best, and how well. */
export interface Choice extends Answer {
  /** It was recorded after the very writes that have happened. */
  isExact: boolean;
  /** The request has come more often than it was recorded there. */
  isSpent: boolean;
  /** The backend may well have said something else here. */
  isDoubtful: boolean;
  /** It was recorded side by side with other work, after requests of that work which may still come. */
  isEarly?: boolean;
  /** The request's answers after the same writes, in order, this one among them. */
  series: Answer[];
}
