import http from 'node:http';
import type {Socket} from 'node:net';
import {QUIET_CONNECT_HEADER} from '../intercept/markers';
import {EMPTY, StreamBody} from '../message/body';
import {HeaderList} from '../message/headers';
import {type Origin, parseOrigin} from '../message/url';
import {Http1Client} from './http1-client';
import type {Router} from './router';

export const MAX_HEADER_SIZE = 256 * 1024;

/** Reads HTTP/1 from the sockets it is handed: fresh connections and the insides of tunnels alike. */
export class Http1Server {
  readonly #server: http.Server;
  readonly #origins = new WeakMap<Socket, Origin>();

  constructor(
    private readonly router: Router,
    private readonly openTunnel: (socket: Socket, target: Origin) => void,
  ) {
    // No idle time-out: closing a kept-alive socket races with the client's next request.
    const options = {keepAliveTimeout: 0, requestTimeout: 0, requireHostHeader: false};
    const onRequest = this.#onRequest.bind(this);
    this.#server = http
      .createServer({...options, maxHeaderSize: MAX_HEADER_SIZE}, onRequest)
      .on('checkExpectation', onRequest)
      .on('connect', (incoming, socket, head) => this.#onConnect(incoming, socket as Socket, head));
    this.#server.maxHeadersCount = 0;
  }

  /** `origin` is where a tunnel leads. */
  accept(socket: Socket, origin?: Origin): void {
    if (origin) this.#origins.set(socket, origin);
    this.#server.emit('connection', socket);
  }

  #onRequest(incoming: http.IncomingMessage, outgoing: http.ServerResponse): void {
    const headers = new HeaderList(incoming.rawHeaders);
    const chunked = incoming.headers['transfer-encoding'] !== undefined;
    const request = {
      method: incoming.method!,
      origin: this.#origins.get(incoming.socket),
      path: incoming.url!,
      httpVersion: incoming.httpVersion,
      headers,
      body: chunked || Number(incoming.headers['content-length']) > 0 ? new StreamBody(incoming) : EMPTY,
      trailers: chunked ? () => new HeaderList(incoming.rawTrailers) : undefined,
    };
    this.router.route(request, new Http1Client(incoming, outgoing));
  }

  #onConnect(incoming: http.IncomingMessage, socket: Socket, head: Buffer): void {
    let target: Origin;
    try {
      target = parseOrigin(`https://${incoming.url}`);
    } catch {
      socket.end('HTTP/1.1 400 CONNECT needs host:port\r\nx-hcp-error: request\r\nContent-Length: 0\r\n\r\n');
      return void socket.resume();
    }
    if (!incoming.headers[QUIET_CONNECT_HEADER]) socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
    if (head.length > 0) socket.unshift(head);
    this.openTunnel(socket, target);
  }
}
