import type {ProxyResponse} from '../message/response';
import type {Transit} from '../pipeline/exchange';
import type {Turn} from '../timeline/turn';
import type {KeyedRequest} from './keyed-request';
import type {StartedCall} from './record/recorder';
import type {RecordingTarget} from './record/target';
import type {Gate} from './replay/waiting';
import type {Scope} from './scope';

export type Answer = ProxyResponse | Promise<ProxyResponse>;

/** Where a kind of traffic differs from a plain request and its answer. */
export interface Protocol {
  /** Reads the request's body and goes on with `next`, or else answers by itself. */
  receive(transit: Transit, scope: Scope, next: (started?: StartedCall) => Answer): Answer;
  /** Gets the backend's answer, and sees that it is stored. */
  record(keyed: KeyedRequest, target: RecordingTarget, started?: StartedCall): Promise<ProxyResponse>;
  /** Makes the client's answer from the stored `response`. */
  replay(keyed: KeyedRequest, turn: Turn, response: Answer, gate?: Gate): Answer;
}
