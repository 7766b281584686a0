import type {AddressInfo, Socket} from 'node:net';
import {isWhole, piecesOf} from '../message/body';
import {isGrpc} from '../message/grpc';
import {HeaderList} from '../message/headers';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import {type ProxyRequest, summarize} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Origin} from '../message/url';
import {debugChannel} from '../support/debug';
import {asError, codeOf, labelOf} from '../support/errors';
import {unparsedBytesOf} from '../support/internals/http1-client';
import {lazy, lazyModule} from '../support/lazy';
import {isLeftOut, type Loopback} from '../support/loopback';
import {OptionError} from '../support/option-checks';
import {clearTimeout, setTimeout} from '../support/timers';
import {type Destination, Dialer, type DialOptions} from './dialer';
import {SPOKE_FIRST} from './failures';
import type * as Http1Module from './http1';
import type * as Http2Module from './http2';
import {isProxyUrl} from './options';

const http1Module = lazyModule<typeof Http1Module>(`${__dirname}/http1`);
const http2Module = lazyModule<typeof Http2Module>(`${__dirname}/http2`);

const debug = debugChannel('upstream');

interface UpstreamSettings {
  upstream: DialOptions;
  timeout: number;
  loopback?: Loopback;
}

/** Reaches backends. Nothing here runs, or even loads, until a request needs one. */
export class Upstream {
  readonly #dialer: Dialer;
  readonly #timeout: number;
  readonly #options: DialOptions;
  /** The loopback addresses to record, if that is only some. */
  readonly #listed?: string[];
  readonly #http1 = lazy(() => {
    const {Http1Transport} = http1Module();
    return new Http1Transport(this.#dialer);
  });

  readonly #http2 = lazy(() => {
    const {Http2Transport} = http2Module();
    return new Http2Transport(this.#dialer);
  });
  readonly #http2Only = new Set<string>();

  constructor({upstream, timeout, loopback}: UpstreamSettings) {
    this.#listed = Array.isArray(loopback) ? loopback : undefined;
    this.#dialer = new Dialer(upstream);
    this.#timeout = timeout;
    this.#options = upstream;
  }

  /** Keeps requests from looping back to where the proxy listens, until the undo. */
  avoid(own: AddressInfo): () => void {
    const all = this.#dialer.own;
    all.push(own);
    return () => void all.splice(all.indexOf(own), 1);
  }

  /** Whether the list in `loopback` leaves this origin out, so that its traffic is only passed on. */
  isBypassed({hostname, port}: Origin): boolean {
    if (!this.#listed || this.#dialer.own.some(own => own.port === port)) return false;
    return isLeftOut(this.#listed, hostname, port);
  }

  /** A bare connection. `asked` is what the options see of it. */
  async connect(origin: Origin, signal: AbortSignal, asked = origin): Promise<Socket> {
    const call = callEndedBy(signal);
    const way = await this.#wayOut({method: 'CONNECT', origin: asked, path: '/', headers: new HeaderList()});
    return this.#inTime(call, this.#dialer.connect({origin, signal: call.signal, ...way}));
  }

  async #wayOut(
    request: Parameters<typeof summarize>[0],
  ): Promise<Pick<Destination, 'proxy' | 'localAddress'>> {
    if (this.isBypassed(request.origin)) return {};
    const [proxy, localAddress] = await Promise.all(
      [this.#options.proxy, this.#options.localAddress].map(async option =>
        typeof option === 'function' ? option(summarize(request)) : option,
      ),
    );
    if (proxy && !isProxyUrl(proxy))
      throw new OptionError('The upstream proxy must be an http:, https: or socks5: URL.');
    return {proxy: proxy ? new URL(proxy) : undefined, localAddress};
  }

  /** Resolves at the response's head. `signal` ends the call at any stage. */
  async send(request: ProxyRequest, signal: AbortSignal, onConnected?: () => void): Promise<ProxyResponse> {
    signal.throwIfAborted();
    const call = this.#timeout > 0 ? callEndedBy(signal) : undefined;
    const {proxy, localAddress} = this.#options;
    const destination = {
      origin: request.origin,
      servername: virtualHostOf(request),
      signal: call?.signal ?? signal,
      onConnected,
      ...((proxy || localAddress) && (await this.#wayOut(request))),
    };
    const head = this.#dispatch(request, destination);
    if (!call) return head.catch((error: unknown) => Promise.reject(signal.aborted ? signal.reason : error));
    const response = await this.#inTime(call, head);
    if (isWhole(response.body) || isStreamType(mediaTypeOf(response.headers))) return response;
    return {...response, body: this.#watchForStalls(call, response)};
  }

  close(): void {
    this.#dialer.close();
  }

  /** The client's version where the backend has it, as HTTP/2 would lose the case of an HTTP/1 client's headers. */
  async #dispatch(request: ProxyRequest, destination: Destination): Promise<ProxyResponse> {
    const {origin, httpVersion, headers, body} = request;
    // Clear text has no negotiation, so there HTTP/2 comes first only where a second try would be too late.
    const prefersHttp2 = httpVersion === '2.0' && (origin.secure || isGrpc(headers) || !isWhole(body));
    if (!request.upgrade && (prefersHttp2 || this.#http2Only.has(origin.href))) {
      const reason = prefersHttp2 ? 'the client used it' : 'the backend has no HTTP/1.1';
      debug?.('%s to port %d: trying HTTP/2, as %s', request.method, origin.port, reason);
      const response = await this.#http2().send(request, destination);
      if (response) return response;
    }
    try {
      // Proxies commonly allow a tunnel only to port 443.
      const relayed =
        destination.proxy?.protocol.startsWith('http') &&
        !origin.secure &&
        !request.upgrade &&
        !this.#dialer.isMapped(origin);
      return await this.#http1().send(request, {
        relayed,
        showsProxyErrors: this.#options.showsProxyErrors,
        ...destination,
      });
    } catch (error) {
      const isUnsent =
        codeOf(error) === 'ERR_SSL_TLSV1_ALERT_NO_APPLICATION_PROTOCOL' || codeOf(error) === SPOKE_FIRST;
      debug?.('%s to port %d: HTTP/1.1 failed: %s', request.method, origin.port, labelOf(error));
      if (request.upgrade || !(isUnsent || isSettingsFrame(error))) throw error;
      debug?.('port %d seems to speak only HTTP/2', origin.port);
      this.#http2Only.add(origin.href);
      this.#http2().sessions.reconsider(destination);
      if (!isUnsent && !isWhole(body)) throw error;
      const response = await this.#http2().send(request, destination);
      if (response) return response;
      this.#http2Only.delete(origin.href);
      throw error;
    }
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
    const giveUp = (): void => {
      debug?.('giving up on a backend that was silent for %d ms, the option "timeout"', limit);
      call.abort(timeoutError(limit));
    };
    const timer = limit > 0 ? setTimeout(giveUp, limit) : undefined;
    try {
      return await step;
    } catch (error) {
      throw call.signal.aborted ? call.signal.reason : error;
    } finally {
      clearTimeout(timer);
    }
  }
}

export function callEndedBy(signal: AbortSignal): AbortController {
  signal.throwIfAborted();
  const call = new AbortController();
  signal.addEventListener('abort', () => call.abort(signal.reason), {once: true});
  return call;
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

/** Whether what Node could not parse as HTTP/1 was the start of HTTP/2. */
function isSettingsFrame(error: unknown): boolean {
  const bytes = unparsedBytesOf(asError(error));
  return bytes?.[0] === 0 && (bytes[3] === 4 || bytes[3] === 7);
}
