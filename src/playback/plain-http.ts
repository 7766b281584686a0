import {EMPTY} from '../message/body';
import {bodyTooLarge} from '../message/limits';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {Transit} from '../pipeline/exchange';
import type {Turn} from '../timeline/turn';
import type {KeyedRequest} from './keyed-request';
import type {Answer, Protocol} from './protocol';
import type {Recorder, StartedCall} from './record/recorder';
import type {RecordingTarget} from './record/target';
import type {Gate} from './replay/waiting';
import type {Scope} from './scope';

/** A request with a body that ends, and one answer. The other protocols start from this. */
export class PlainHttp implements Protocol {
  constructor(
    protected readonly recorder: () => Recorder,
    protected readonly maxBodySize: number,
  ) {}

  receive(transit: Transit, _scope: Scope, next: (started?: StartedCall) => Answer): Answer {
    const {request} = transit;
    if (request.body === EMPTY) return next();
    this.checkLength(request);
    return Promise.resolve(readWhole(request.body, this.maxBodySize)).then(body => {
      request.body = body;
      return next();
    });
  }

  record(keyed: KeyedRequest, target: RecordingTarget, started?: StartedCall): Promise<ProxyResponse> {
    return this.recorder().record(keyed, target, started);
  }

  replay(_keyed: KeyedRequest, _turn: Turn, response: Answer, _gate?: Gate): Answer {
    return response;
  }

  protected checkLength({headers}: ProxyRequest): void {
    if (Number(headers.get('content-length')) > this.maxBodySize) throw bodyTooLarge(this.maxBodySize);
  }
}
