import {ignore, type WholeBody} from '../../message/body';
import type {ProxyRequest} from '../../message/request';
import type {ProxyResponse} from '../../message/response';
import {Spool} from '../../message/spool';
import {whenAborted} from '../../support/abort';
import {monotonicNow} from '../../support/clock';
import {clearTimeout, setTimeout} from '../../support/timers';
import type {Upstream} from '../../upstream/upstream';
import type {StartedCall} from '../record/recorder';

/**
 * The request side of a gRPC call. Nothing in it says whether the client will finish before it wants an answer,
 * so waiting for its end, which a key needs, could be a deadlock.
 */
export class OpenCall {
  readonly #source: AsyncIterator<Buffer>;
  #spool?: Spool;
  /** The backend has begun to take the body, so nobody else can. */
  isSpent = false;
  #pending?: Promise<IteratorResult<Buffer>>;

  constructor(
    private readonly request: ProxyRequest,
    maxBodySize: number,
  ) {
    this.#spool = new Spool(maxBodySize);
    this.#source = (request.body as AsyncIterable<Buffer>)[Symbol.asyncIterator]();
  }

  /** The whole body, unless the client pauses for `idle` milliseconds or goes on for `total`. */
  async read(idle: number, total: number): Promise<WholeBody | undefined> {
    for (const deadline = monotonicNow() + total; monotonicNow() < deadline;) {
      let timer: NodeJS.Timeout | undefined;
      const pause = new Promise<void>(resolve => (timer = setTimeout(resolve, idle)));
      const next = await Promise.race([this.#peek(), pause]).finally(() => clearTimeout(timer));
      if (!next) break;
      if (next.done) return this.#spool!.toBody();
      this.#take(next.value);
    }
    return undefined;
  }

  /** Starts the call without waiting any longer. It is two-way if the backend answers before the client is done. */
  async start(
    upstream: Upstream,
    left: AbortSignal,
  ): Promise<{twoWay: ProxyResponse} | {body: WholeBody; call: StartedCall}> {
    const controller = new AbortController();
    const abort = (): void => controller.abort(left.reason);
    left.addEventListener('abort', abort, {once: true});
    let onEnd = ignore;
    const ended = new Promise<void>(resolve => (onEnd = resolve));
    const response = upstream.send({...this.request, body: this.#forward(onEnd)}, controller.signal);
    const twoWay = await Promise.race([ended, response]);
    if (twoWay) {
      this.#spool = undefined;
      return {twoWay};
    }
    left.removeEventListener('abort', abort);
    const call: StartedCall = signal => {
      whenAborted(signal, () => controller.abort(signal.reason));
      return response;
    };
    return {body: this.#spool!.toBody(), call};
  }

  async *#forward(onEnd: () => void): AsyncGenerator<Buffer> {
    this.isSpent = true;
    const soFar = this.#spool!.toBody();
    if (!Buffer.isBuffer(soFar)) yield* soFar;
    else if (soFar.length > 0) yield soFar;
    for (let next; !(next = await this.#peek()).done;) yield this.#take(next.value);
    onEnd();
  }

  #peek(): Promise<IteratorResult<Buffer>> {
    if (!this.#pending) (this.#pending = this.#source.next()).catch(ignore);
    return this.#pending;
  }

  #take(chunk: Buffer): Buffer {
    this.#pending = undefined;
    this.#spool?.append(chunk);
    return chunk;
  }
}
