import type {Snapshot} from '../matching/snapshot';
import type {Caller} from './callers';
import type {Choice, Question} from './question';
import type {LastAnswer, Track} from './track';

/** The timeline's decision about one request. Nothing has happened yet: it may be asked for another. */
export interface Turn {
  /** `join`: an equal request is being asked right now, whose answer may do. `wait`: for the writes before `choice`. */
  action: 'replay' | 'ask' | 'join' | 'wait' | 'miss';
  /** For the debug log. */
  reason: string;
  question: Question;
  choice?: Choice;
  /** The request only repeats one that has had this answer, so it is no new step. */
  repeats?: LastAnswer;
  /** The entries that were recorded for this caller, and of those the ones for these headers. */
  callers: Snapshot[];
  own: Snapshot[];
  /** Nothing but their order says that they are this caller's. */
  isStandIn?: boolean;
  /** It replays a snapshot that is not fresh, to stay in step with its scenario. */
  isStale?: boolean;
  /** For a miss: what keeps the entries of its key from answering. */
  obstacle?: string;
  /** For a replay. Each continues a sentence that starts with the request. */
  warnings: string[];
  /** A replay of it has been noted, and only then did the backend turn out to be needed. */
  isReplaying?: boolean;
  caller: Caller;
  track: Track;
}
