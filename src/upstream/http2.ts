import {once} from 'node:events';
import {STATUS_CODES} from 'node:http';
import http2 from 'node:http2';
import type {TLSSocket} from 'node:tls';
import {asError} from '../errors';
import {EMPTY, ignore, isWhole} from '../message/body';
import {grpcStatusOf, isGrpc} from '../message/grpc';
import {endToEnd, type HeaderList, MAX_HEADER_SIZE} from '../message/headers';
import {receive, sendHttp2Headers, transmit, withoutPseudoHeaders} from '../message/http2';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {type Destination, type Dialer, poolNameOf} from './dialer';

const {NGHTTP2_FLAG_END_STREAM, NGHTTP2_REFUSED_STREAM} = http2.constants;

/** Sends requests over HTTP/2, on one connection per backend. */
export class Http2Transport {
  /** Undefined for a backend that does not speak it. */
  readonly #sessions = new Map<string, Promise<http2.ClientHttp2Session | undefined>>();

  constructor(private readonly dialer: Dialer) {}

  /** Undefined, with the body unread, if the backend does not speak HTTP/2. */
  async send(
    request: ProxyRequest,
    destination: Destination,
    isRetry = false,
  ): Promise<ProxyResponse | undefined> {
    const {signal} = destination;
    const session = await untilAborted(this.#sessionFor(destination), signal);
    if (!session) return undefined;
    if ((session.closed || session.destroyed) && !isRetry) return this.send(request, destination, true);

    const stream = open(session, request, signal).on('error', ignore);
    const {body, trailers} = receive(stream);
    const head = await untilAborted(headOf(stream), signal).catch((error: Error) => error);
    if (!('raw' in head)) {
      // A refused stream was not processed; a safe request can be repeated if the connection was found dead.
      const canRepeat =
        stream.rstCode === NGHTTP2_REFUSED_STREAM || (session.destroyed && isSafeMethod(request.method));
      if (isRetry || signal?.aborted || !canRepeat || !isWhole(request.body)) throw head;
      return this.send(request, destination, true);
    }
    const headers = endToEnd(withoutPseudoHeaders(head.raw));
    const response = {
      status: head.status,
      statusText: STATUS_CODES[head.status] ?? '',
      httpVersion: '2.0',
      headers,
    };
    if (!head.ends) return {...response, body: checked(body, headers, trailers), trailers};
    stream.resume();
    return {...response, body: EMPTY};
  }

  #sessionFor(destination: Destination): Promise<http2.ClientHttp2Session | undefined> {
    const name = poolNameOf(destination);
    let session = this.#sessions.get(name);
    if (!session) {
      const forget = (): void => {
        if (this.#sessions.get(name) === session) this.#sessions.delete(name);
      };
      // Without this request's signal, as others will share the connection.
      session = this.#connect({...destination, signal: undefined});
      session.then(opened => opened?.once('goaway', forget).once('close', forget), forget);
      this.#sessions.set(name, session);
    }
    return session;
  }

  async #connect(destination: Destination): Promise<http2.ClientHttp2Session | undefined> {
    const {secure, href} = destination.origin;
    const socket = await this.dialer.connect({...destination, protocols: ['h2', 'http/1.1']});
    if (secure && (socket as TLSSocket).alpnProtocol !== 'h2') return void socket.destroy();
    const session = http2.connect(href, {
      createConnection: () => socket,
      maxSessionMemory: 1000,
      maxHeaderListPairs: 10_000,
      maxSendHeaderBlockLength: MAX_HEADER_SIZE,
      settings: {enablePush: false, maxHeaderListSize: MAX_HEADER_SIZE, initialWindowSize: 1024 * 1024},
    });
    session.on('error', ignore);
    // In clear text, only the backend's settings show that it understood.
    const understood = await Promise.race([
      once(session, 'remoteSettings'),
      once(session, 'close').then(ignore),
    ]).catch(ignore);
    if (!understood && secure) throw new Error('the backend closed its HTTP/2 connection at once');
    if (!understood) return void socket.destroy();
    session.setLocalWindowSize(16 * 1024 * 1024);
    return session;
  }
}

function open(
  session: http2.ClientHttp2Session,
  request: ProxyRequest,
  signal?: AbortSignal,
): http2.ClientHttp2Stream {
  const {method, path, origin, headers, body, trailers} = request;
  const endStream = isWhole(body) && body.length === 0;
  const own = {
    ':method': method,
    ':scheme': origin.secure ? 'https' : 'http',
    ':authority': headers.get('host') ?? origin.host,
    ':path': path,
    ...(headers.tokens('te').includes('trailers') ? {te: 'trailers'} : {}),
  };
  // The signal resets the stream outright, where close() would first end the upload as if it were whole.
  const options = {signal, endStream, waitForTrailers: !endStream && trailers !== undefined};
  const stream = sendHttp2Headers(
    headers.filter(name => name !== 'host'),
    fields => session.request({...own, ...fields}, options),
  );
  if (!endStream) transmit(stream, body, trailers).catch(error => stream.destroy(asError(error)));
  return stream;
}

function headOf(stream: http2.ClientHttp2Stream): Promise<{status: number; ends: boolean; raw: string[]}> {
  return new Promise((resolve, reject) => {
    stream.once('response', (fields, flags, raw?: string[]) =>
      resolve({status: fields[':status']!, ends: (flags & NGHTTP2_FLAG_END_STREAM) !== 0, raw: raw!}),
    );
    const onClose = (): void => reject(new Error('the backend closed the stream without an answer'));
    stream
      .once('error', reject)
      .once('aborted', () => setImmediate(onClose))
      .once('close', onClose);
  });
}

/** A backend that gives up may still end its stream, so what the head promised is checked too. */
async function* checked(
  body: AsyncIterable<Buffer>,
  headers: HeaderList,
  trailers: () => HeaderList,
): AsyncGenerator<Buffer> {
  let length = 0;
  for await (const chunk of body) {
    length += chunk.length;
    yield chunk;
  }
  const lacksStatus = isGrpc(headers) && grpcStatusOf(headers, trailers()) === undefined;
  if (lacksStatus || (length > 0 && length < Number(headers.get('content-length')))) {
    throw new Error('the stream closed before the end of the body');
  }
}

function untilAborted<T>(promise: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) reject(asError(signal.reason));
    signal?.addEventListener('abort', () => reject(asError(signal.reason)), {once: true});
    promise.then(resolve, reject);
  });
}
