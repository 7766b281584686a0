import {STATUS_CODES} from 'node:http';
import http2 from 'node:http2';
import {EMPTY, ignore, isWhole} from '../message/body';
import {grpcStatusOf, isGrpc} from '../message/grpc';
import {exceedsHeadLimits, HTTP2_WIRE_LIMITS} from '../message/head-limits';
import {endToEnd, type HeaderList} from '../message/headers';
import {receive, sendHttp2Headers, transmit, withoutPseudoHeaders} from '../message/http2';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {debugChannel} from '../support/debug';
import {asError, codeOf, labelOf} from '../support/errors';
import {rawHeadersOf} from '../support/internals/http2';
import {setImmediate} from '../support/timers';
import type {Destination, Dialer} from './dialer';
import {backendSent, limitInterimAnswers, OVERSIZED_HEAD, withAdvice} from './failures';
import {Http2Sessions, untilAborted} from './http2-sessions';

const {NGHTTP2_FLAG_END_STREAM, NGHTTP2_REFUSED_STREAM} = http2.constants;

const debug = debugChannel('upstream');

/** Sends requests over HTTP/2, on one connection per backend. */
export class Http2Transport {
  readonly sessions: Http2Sessions;

  constructor(dialer: Dialer) {
    this.sessions = new Http2Sessions(dialer);
  }

  /** Undefined, with the body unread, if the backend does not speak HTTP/2. */
  async send(
    request: ProxyRequest,
    destination: Destination,
    isRetry = false,
  ): Promise<ProxyResponse | undefined> {
    const {signal} = destination;
    const session = await this.sessions.get(destination);
    const {port} = destination.origin;
    if (!session) {
      debug?.('port %d does not speak HTTP/2', port);
      return undefined;
    }
    if ((session.closed || session.destroyed) && !isRetry) return this.send(request, destination, true);

    destination.onConnected?.();
    const stream = open(session, request, signal).on('error', ignore);
    stream.on('headers', limitInterimAnswers(stream));
    // The whole connection may be dead. Its other streams can still finish.
    signal?.addEventListener('abort', () => codeOf(signal.reason) === 'ETIMEDOUT' && session.close());
    const {body, trailers} = receive(stream);
    const head = await untilAborted(headOf(stream), signal).catch((error: Error) => error);
    if (!('raw' in head)) {
      debug?.('%s to port %d: HTTP/2 failed: %s', request.method, port, labelOf(head));
      // A refused stream was not processed; a safe request can be repeated if the connection was found dead.
      const isRefused =
        stream.rstCode === NGHTTP2_REFUSED_STREAM && codeOf(head) !== 'ERR_HTTP2_SESSION_ERROR';
      const canRepeat = isRefused || (session.destroyed && isSafeMethod(request.method));
      if (isRetry || signal?.aborted || !canRepeat || !isWhole(request.body)) throw explained(head);
      const reason = isRefused ? 'the backend refused the stream' : 'the connection was dead';
      debug?.('%s to port %d: sending again, as %s', request.method, port, reason);
      return this.send(request, destination, true);
    }
    debug?.('%s to port %d: answered %d', request.method, port, head.status);
    if (head.status < 200 || exceedsHeadLimits(head.raw)) {
      const fault = backendSent(
        head.status < 200 ? `status ${head.status} as its final answer` : OVERSIZED_HEAD,
      );
      stream.destroy(fault);
      throw fault;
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

/** Node has the same few words for every frame that it cannot read. */
function explained(error: Error): Error {
  return codeOf(error) === 'ERR_HTTP2_ERROR'
    ? withAdvice(error, `The backend sent invalid HTTP/2, or headers over ${HTTP2_WIRE_LIMITS}.`)
    : error;
}

function headOf(stream: http2.ClientHttp2Stream): Promise<{status: number; ends: boolean; raw: string[]}> {
  return new Promise((resolve, reject) => {
    stream.once('response', (fields, flags, raw?: unknown) =>
      resolve({
        status: fields[':status']!,
        ends: (flags & NGHTTP2_FLAG_END_STREAM) !== 0,
        raw: rawHeadersOf(fields, raw),
      }),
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
