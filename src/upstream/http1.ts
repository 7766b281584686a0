import type http from 'node:http';
import {EMPTY, ignore, isWhole, piecesOf, StreamBody} from '../message/body';
import {hasTooManyLines} from '../message/head-limits';
import {endToEnd, endToEndWithUpgrade, HEADER_TEXT, HeaderList, MAX_HEADER_SIZE} from '../message/headers';
import {headersForNode} from '../message/node-headers';
import {isSafeMethod, type ProxyRequest, urlOf} from '../message/request';
import {hasBody, type ProxyResponse} from '../message/response';
import {splice} from '../message/splice';
import {debugChannel} from '../support/debug';
import {asError, codeOf, isParseError} from '../support/errors';
import {exactlyFramedRequests} from '../support/internals/http1-client';
import {clearTimeout, setTimeout} from '../support/timers';
import {authorizationFor, refusalBy} from './chain';
import type {Destination, Dialer} from './dialer';
import {backendSent, limitInterimAnswers, OVERSIZED_HEAD, SPOKE_FIRST, withAdvice} from './failures';
import {DialingAgent, type Options} from './pool';

/** How long to hold a body back for a backend that may not know `Expect`. */
const CONTINUE_WAIT_MS = 1000;

const debug = debugChannel('upstream');

const ExactRequest = exactlyFramedRequests();

/** Sends requests over HTTP/1.1, exactly as they came. */
export class Http1Transport {
  readonly #pooled: DialingAgent;
  readonly #fresh: DialingAgent;
  /** The origins that have closed a pooled connection under a request. */
  readonly #fickle = new Set<string>();

  constructor(dialer: Dialer) {
    this.#pooled = new DialingAgent(dialer, true);
    this.#fresh = new DialingAgent(dialer, false);
  }

  /**
   * A pooled socket may turn out to be closed, and then nobody knows whether the request arrived. So a request that
   * cannot be repeated takes one only where its client would have too, and only one that has just been used.
   */
  async send(request: ProxyRequest, destination: Destination): Promise<ProxyResponse> {
    const {method, body, upgrade, reusesConnection} = request;
    const mayShare =
      !upgrade &&
      isWhole(body) &&
      (isSafeMethod(method) || (reusesConnection && !this.#fickle.has(destination.origin.href)));
    const connection = mayShare ? 'a pooled connection' : 'its own connection, as it cannot be repeated';
    debug?.('%s to port %d: HTTP/1.1 on %s', method, destination.origin.port, connection);
    if (mayShare && !isSafeMethod(method)) await this.#pooled.dropDoubtful(destination);
    return this.#attempt(request, destination, mayShare ? this.#pooled : this.#fresh);
  }

  async #attempt(request: ProxyRequest, destination: Destination, agent: http.Agent): Promise<ProxyResponse> {
    const {signal} = destination;
    signal?.throwIfAborted();
    const outgoing = open(request, destination, agent);
    if (destination.onConnected) outgoing.once('socket', destination.onConnected);
    const head = headOf(outgoing, signal);
    writeBody(request, outgoing).catch(error => outgoing.destroy(asError(error)));
    let incoming: http.IncomingMessage;
    try {
      incoming = await head;
    } catch (error) {
      // Later versions of Node drop a connection that has something to read before the request is on it.
      if (!outgoing.socket && !outgoing.reusedSocket && asError(error).message === 'socket hang up')
        throw Object.assign(asError(error), {code: SPOKE_FIRST});
      if (!outgoing.reusedSocket || !/^(ECONNRESET|EPIPE)$/.test(codeOf(error) ?? '')) throw error;
      this.#fickle.add(destination.origin.href);
      if (!isSafeMethod(request.method)) throw error;
      debug?.(
        '%s to port %d: sending again, as the pooled connection was closed',
        request.method,
        destination.origin.port,
      );
      return this.#attempt(request, destination, this.#fresh);
    }
    debug?.('%s to port %d: answered %d', request.method, destination.origin.port, incoming.statusCode);
    if (incoming.errored) throw incoming.errored;
    if (incoming.statusCode === 101 && request.upgrade && incoming.headers.upgrade)
      return switched(incoming, signal);
    const fault = faultIn(incoming);
    if (fault) {
      incoming.socket.destroy();
      throw backendSent(fault);
    }
    // Neither is the backend's answer, so neither may be recorded.
    const isRelayFailure =
      incoming.statusCode === 407 || 'x-squid-error' in incoming.headers || 'x-hcp-error' in incoming.headers;
    if (destination.relayed && isRelayFailure && !destination.showsProxyErrors) {
      incoming.socket.destroy();
      throw refusalBy(destination.proxy!, `${incoming.statusCode} ${incoming.statusMessage}`);
    }
    const response = {
      status: incoming.statusCode!,
      statusText: incoming.statusMessage!,
      httpVersion: incoming.httpVersion,
      headers: endToEnd(new HeaderList(incoming.rawHeaders)),
    };
    // Most answers come in one packet, and then need no stream.
    if (incoming.complete && outgoing.writableEnded && 'content-length' in incoming.headers)
      return {body: (incoming.read() as Buffer | null) ?? EMPTY, ...response};
    // The backend answered without waiting for the whole body.
    incoming.once('end', () => outgoing.writableEnded || outgoing.destroy());
    return {
      body: new StreamBody(incoming),
      trailers: () => new HeaderList(incoming.rawTrailers),
      ...response,
    };
  }
}

/** `signal` ends the call at any stage, short of a switch of protocols. Node's own option costs far more. */
function headOf(outgoing: http.ClientRequest, signal?: AbortSignal): Promise<http.IncomingMessage> {
  return new Promise((resolve, reject) => {
    let answer: http.IncomingMessage | undefined;
    const onAbort = (): void => {
      const reason = asError(signal!.reason);
      reject(reason);
      // Were the request destroyed instead, Node would end the body as if it were whole.
      if (answer?.statusCode !== 101) (answer ?? outgoing).destroy(reason);
    };
    const onHead = (incoming: http.IncomingMessage): void => {
      // At once, since the fault may be in the same packet as the head.
      failWithConnection(incoming, outgoing);
      resolve((answer = incoming));
    };
    signal?.addEventListener('abort', onAbort);
    outgoing
      .on('error', error => reject(explained(error)))
      .on('information', limitInterimAnswers(outgoing))
      .on('response', onHead)
      .on('upgrade', (incoming, socket, rest) => {
        if (rest.length > 0) socket.unshift(rest);
        onHead(incoming);
      });
  });
}

function switched(
  {statusMessage, httpVersion, rawHeaders, socket}: http.IncomingMessage,
  signal?: AbortSignal,
): ProxyResponse {
  const close = (): void => void socket.destroy();
  signal?.addEventListener('abort', close, {once: true});
  return {
    status: 101,
    statusText: statusMessage!,
    httpVersion,
    headers: endToEndWithUpgrade(new HeaderList(rawHeaders)),
    body: EMPTY,
    socket,
    upgraded: client => {
      // From here, what the client sent last still has to arrive.
      signal?.removeEventListener('abort', close);
      return splice(client, socket);
    },
  };
}

/** What Node's parser lets through, but no client could be given. */
function faultIn({statusCode, statusMessage, headers, rawHeaders}: http.IncomingMessage): string | undefined {
  if (hasTooManyLines(rawHeaders)) return OVERSIZED_HEAD;
  if (statusCode === 101) return 'a switch of protocols unasked';
  if (statusCode! < 200) return `status ${statusCode} as its final answer`;
  if (!HEADER_TEXT.test(statusMessage!)) return 'a control character in its reason phrase';
  const coding = headers['transfer-encoding'];
  return coding && !/^(chunked|identity)$/i.test(coding)
    ? `Transfer-Encoding "${coding}" unasked`
    : undefined;
}

function explained(error: Error): Error {
  if (!isParseError(error)) return error;
  const fault =
    codeOf(error) === 'HPE_HEADER_OVERFLOW' ? OVERSIZED_HEAD : 'something that is not valid HTTP/1.1';
  return withAdvice(error, `The backend sent ${fault}.`);
}

/** Fails a body that Node would end as if it were whole, or would fail without saying why. */
function failWithConnection(incoming: http.IncomingMessage, outgoing: http.ClientRequest): void {
  const {socket, headers, statusCode} = incoming.on('error', ignore);
  if (statusCode === 101) return;
  const hasLength = 'content-length' in headers && hasBody(outgoing.method, statusCode!);
  outgoing.on('error', error => {
    if (!incoming.complete) incoming.destroy(error);
    else if (hasLength && isParseError(error)) incoming.destroy(backendSent('more than its Content-Length'));
  });
  const onEnd = (): void => {
    if (incoming.complete) return;
    if (hasLength || /chunked/i.test(headers['transfer-encoding'] ?? ''))
      return void incoming.destroy(new Error('the backend closed the connection before the end of the body'));
    // A reset right behind the last bytes is reported as an orderly end. A write still shows it.
    if (socket.writable) socket.write(EMPTY);
    if (socket.errored) incoming.destroy(new Error('the backend reset the connection in mid-body'));
  };
  socket.prependListener('end', onEnd);
  outgoing.once('close', () => socket.off('end', onEnd));
}

function open(request: ProxyRequest, destination: Destination, agent: http.Agent): http.ClientRequest {
  const {method, path, origin, body} = request;
  const headers = (request.upgrade ? endToEndWithUpgrade : endToEnd)(request.headers);
  if (!headers.has('host')) headers.raw.unshift('Host', origin.host);
  const empty = isWhole(body) && body.length === 0 && !request.headers.has('transfer-encoding');
  if (!empty && !headers.has('content-length')) headers.append('Transfer-Encoding', 'chunked');

  const {proxy, relayed} = destination;
  const authorization = relayed && authorizationFor(proxy!);
  if (authorization) headers.append('Proxy-Authorization', authorization);
  const options: Options = {
    method,
    path: relayed ? urlOf(request) : path,
    agent,
    destination,
    setHost: false,
    // The dialer sees to it; Node would work one out for nothing.
    servername: '',
    headers: headersForNode(headers, !empty),
    maxHeaderSize: MAX_HEADER_SIZE,
  };
  const outgoing = new ExactRequest(options);
  outgoing.maxHeadersCount = 0;
  return outgoing;
}

async function writeBody(
  {headers, body, trailers}: ProxyRequest,
  outgoing: http.ClientRequest,
): Promise<void> {
  if (body === EMPTY && !trailers) return void outgoing.end();
  const next = (...events: string[]): Promise<string> =>
    new Promise(resolve => {
      const listeners = events.map(event => () => {
        events.forEach((name, i) => outgoing.off(name, listeners[i]));
        resolve(event);
      });
      events.forEach((name, i) => outgoing.on(name, listeners[i]));
    });

  // Until there is a connection, the body can still go by HTTP/2 instead.
  if (!isWhole(body) && (await next('socket', 'close', 'error')) !== 'socket') return;
  if (headers.tokens('expect').includes('100-continue') && outgoing.headersSent) {
    const timer = setTimeout(() => outgoing.emit('continue'), CONTINUE_WAIT_MS);
    const event = await next('continue', 'response', 'close');
    clearTimeout(timer);
    if (event !== 'continue') return;
  }
  for await (const chunk of piecesOf(body)) {
    // The rest is still read: leaving the loop would close the client's socket before it has its answer.
    if (!outgoing.destroyed && !outgoing.write(chunk)) await next('drain', 'close');
  }
  if (trailers) outgoing.addTrailers([...trailers()]);
  outgoing.end();
}
