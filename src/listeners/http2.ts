import {IncomingMessage} from 'node:http';
import http2 from 'node:http2';
import type {Socket} from 'node:net';
import {EMPTY, ignore} from '../message/body';
import {exceedsHeadLimits, HTTP2_WIRE_LIMITS} from '../message/head-limits';
import {receive, sendHttp2Headers, transmit, withoutPseudoHeaders} from '../message/http2';
import {SESSION_WINDOW, sessionOptions} from '../message/http2-options';
import {watchForSilentShutdown} from '../message/http2-watchdog';
import type {ProxyResponse} from '../message/response';
import type {Origin} from '../message/url';
import type {Client} from '../pipeline/exchange';
import {whenAborted} from '../support/abort';
import {codeOf} from '../support/errors';
import {rawHeadersOf, respondWithoutDate} from '../support/internals/http2';
import {markHandshakeDone} from '../support/internals/sockets';
import {nextTurn, within} from '../support/timers';
import {headTooLarge} from './refusals';
import type {Arrival, Router} from './router';

const END_MS = 200;

/** Reads HTTP/2 from a socket whose client has sent the preface. `origin` is where a tunnel leads. */
export function serveHttp2(
  socket: Socket,
  origin: Origin | undefined,
  router: Router,
  warn: (message: string) => void,
): void {
  markHandshakeDone(socket);
  // The listener allows half-open sockets, but an HTTP/2 client that stops sending has left.
  socket.once('end', () => socket.destroy());
  const server = http2.createServer(sessionOptions());
  server.on('session', session => {
    session.setLocalWindowSize(SESSION_WINDOW);
    watchForSilentShutdown(session, socket);
  });
  server.on(
    'stream',
    (
      stream: http2.ServerHttp2Stream,
      fields: http2.IncomingHttpHeaders,
      flags: number,
      further?: unknown,
    ) => {
      stream.on('error', ignore);
      const raw = rawHeadersOf(fields, further);
      const headers = withoutPseudoHeaders(raw);
      const authority = fields[':authority'] ?? headers.get('host');
      if (authority && !headers.has('host')) headers.raw.unshift('host', authority);
      if (fields.cookie) headers.set('cookie', fields.cookie);
      if (headers.tokens('expect').includes('100-continue')) stream.additionalHeaders({':status': 100});
      const path = fields[':path'] ?? '';
      const request: Arrival = {
        method: fields[':method']!,
        origin,
        path: origin || router.isReverse ? path : `${fields[':scheme']}://${authority}${path}`,
        httpVersion: '2.0',
        headers,
        reusesConnection: stream.id! > 1,
        ...(flags & http2.constants.NGHTTP2_FLAG_END_STREAM ? {body: EMPTY} : receive(stream)),
      };
      const client = new Http2Client(stream, request, socket);
      if (exceedsHeadLimits(raw)) void client.send(headTooLarge());
      else router.route(request, client);
    },
  );
  server.on('sessionError', error => {
    if (codeOf(error) !== 'ERR_HTTP2_ERROR') return;
    warn(
      `Closed an HTTP/2 connection whose client broke the protocol, or sent headers over ${HTTP2_WIRE_LIMITS}. ` +
        'HTTP/1.1 can carry larger ones.',
    );
  });
  server.emit('connection', socket);
}

/** Lets each client close in turn. What it sent to a closed socket would bring it a reset, and its session an error. */
export async function endHttp2(sockets: Socket[]): Promise<void> {
  // A session writes its frames in the next turn.
  await nextTurn();
  const open = sockets.filter(socket => !socket.destroyed);
  await within(
    END_MS,
    Promise.all(open.map(socket => new Promise(done => socket.end().once('close', done)))),
  );
}

class Http2Client implements Client {
  #left?: AbortSignal;
  #incoming?: IncomingMessage;
  #answered = false;

  constructor(
    private readonly stream: http2.ServerHttp2Stream,
    private readonly request: Arrival,
    private readonly socket: Socket,
  ) {}

  /** For `logError`, whose users expect HTTP/1's request object. */
  get incoming(): IncomingMessage {
    const {method, path: url, httpVersion, headers} = this.request;
    const fields = {method, url, httpVersion, rawHeaders: headers.raw, headers: Object.fromEntries(headers)};
    return (this.#incoming ??= Object.assign(new IncomingMessage(this.socket), fields));
  }

  get left(): AbortSignal {
    if (this.#left) return this.#left;
    const controller = new AbortController();
    const onClose = (): void => {
      if (!this.#answered) controller.abort(new Error('the client closed the stream'));
    };
    if (this.stream.closed || this.stream.destroyed) onClose();
    else this.stream.once('aborted', onClose).once('close', onClose);
    return (this.#left = controller.signal);
  }

  onLeave(listener: () => void): void {
    whenAborted(this.left, listener);
  }

  reset(): void {
    this.stream.destroy(new Error('reset by a rule'));
  }

  async send({status, headers, body, trailers}: ProxyResponse): Promise<void> {
    const {stream} = this;
    if (stream.closed || stream.destroyed) return;
    const inMemory = Buffer.isBuffer(body);
    const waitForTrailers = trailers !== undefined && (!inMemory || trailers().size > 0);
    // gRPC tells a call that failed at once by a head that ends the stream.
    const endStream = inMemory && body.length === 0 && !waitForTrailers;
    const options = {endStream, waitForTrailers};
    try {
      sendHttp2Headers(headers, fields =>
        respondWithoutDate(stream, {...fields, ':status': status}, options),
      );
      if (!inMemory || waitForTrailers) await transmit(stream, body, trailers);
      else if (stream.writable) stream.end(body);
      this.#answered = true;
    } catch (error) {
      if (this.left.aborted) return;
      stream.destroy(error as Error);
      throw error;
    }
  }
}
