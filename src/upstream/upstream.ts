import type {Socket} from 'node:net';
import {lazy} from '../lazy';
import {piecesOf} from '../message/body';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Origin} from '../message/url';
import type {Settings} from '../options';
import {Dialer} from './dialer';

/** Reaches backends. Nothing here runs, or even loads, until a request needs one. */
export class Upstream {
  readonly #dialer: Dialer;
  readonly #timeout: number;
  readonly #http1 = lazy(() => {
    const {Http1Transport} = require('./http1') as typeof import('./http1');
    return new Http1Transport(this.#dialer);
  });

  constructor({upstream, timeout}: Pick<Settings, 'upstream' | 'timeout'>) {
    this.#dialer = new Dialer(upstream);
    this.#timeout = timeout;
  }

  connect(origin: Origin): Promise<Socket> {
    return this.#dialer.connect({origin});
  }

  /** Resolves at the response's head. `signal` ends the call at any stage. */
  async send(request: ProxyRequest, signal: AbortSignal): Promise<ProxyResponse> {
    signal.throwIfAborted();
    const call = new AbortController();
    signal.addEventListener('abort', () => call.abort(signal.reason), {once: true});
    const destination = {origin: request.origin, servername: virtualHostOf(request), signal: call.signal};
    const response = await this.#inTime(call, this.#http1().send(request, destination));
    if (this.#timeout === 0 || isStreamType(mediaTypeOf(response.headers))) return response;
    return {...response, body: this.#watchForStalls(call, response)};
  }

  close(): void {
    this.#dialer.close();
  }

  async *#watchForStalls(call: AbortController, {body}: ProxyResponse): AsyncGenerator<Buffer> {
    const chunks = (async function* () {
      yield* piecesOf(body);
    })();
    try {
      for (let next; !(next = await this.#inTime(call, chunks.next())).done;) yield next.value;
    } finally {
      await chunks.return();
    }
  }

  async #inTime<T>(call: AbortController, step: Promise<T>): Promise<T> {
    const limit = this.#timeout;
    const timer = limit > 0 ? setTimeout(() => call.abort(timeoutError(limit)), limit) : undefined;
    try {
      return await step;
    } catch (error) {
      throw call.signal.aborted ? call.signal.reason : error;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** Suites written for LoopBack's proxy look for this very name and message. */
function timeoutError(limit: number): Error {
  return Object.assign(new Error(`timeout of ${limit}ms exceeded`), {name: 'AxiosError', code: 'ETIMEDOUT'});
}

/** A client that dials an address and names a host in its Host header means that host's certificate. */
function virtualHostOf({origin, headers}: ProxyRequest): string {
  const dialledAddress = /^[\d.]+$|:/.test(origin.hostname);
  const [, name] = /^([a-z][\w.-]*)(?::\d+)?$/i.exec(headers.get('host') ?? '') ?? [];
  return dialledAddress && name ? name : origin.hostname;
}
