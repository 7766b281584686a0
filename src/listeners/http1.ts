import http from 'node:http';
import type {Socket} from 'node:net';
import {QUIET_CONNECT_HEADER} from '../intercept/markers';
import {type Body, cutShort, EMPTY, ignore, StreamBody} from '../message/body';
import {hasTooManyLines} from '../message/head-limits';
import {HeaderList, MAX_HEADER_SIZE} from '../message/headers';
import {errorResponse} from '../message/response';
import {type Origin, parseOrigin} from '../message/url';
import {
  answerHalfClosedClients,
  isKeptAlive,
  noteAnswer,
  upgradeOnlyIf,
} from '../support/internals/http1-server';
import {within} from '../support/timers';
import type {Guard} from './guard';
import {onClientEnd} from './half-close';
import {Http1Client} from './http1-client';
import {headTooLarge, refuseUnreadable} from './refusals';
import type {Router} from './router';
import type {TunnelReply, Tunnels} from './tunnel';
import {restoreMethod, retryUnknownMethod} from './unknown-methods';
import {UpgradeClient} from './upgrade-client';

/** Offers that clients add to ordinary requests, and that a server is free to ignore. */
const OPTIONAL_UPGRADE = /^(?:(?:h2c|TLS\/[\d.]+)[ ,]*)+$/i;

/** Node takes the socket away for any Upgrade header, and leaves a chunked body unread on it. */
const isRealUpgrade = ({headers}: http.IncomingMessage): boolean =>
  !OPTIONAL_UPGRADE.test(headers.upgrade ?? '') && !headers['transfer-encoding'];

const UPGRADE_OPTIONS = upgradeOnlyIf(isRealUpgrade);
const FLUSH_MS = 200;

/** Reads HTTP/1 from the sockets it is handed: fresh connections and the insides of tunnels alike. */
export class Http1Server {
  readonly #server: http.Server;
  readonly #origins = new WeakMap<Socket, Origin>();
  readonly #used = new WeakSet<Socket>();
  readonly #sockets = new Set<Socket>();

  constructor(
    private readonly router: Router,
    private readonly tunnels: Tunnels,
    private readonly guard: Guard | undefined,
  ) {
    // No idle time-out: closing a kept-alive socket races with the client's next request.
    const options = {
      keepAliveTimeout: 0,
      requestTimeout: 0,
      requireHostHeader: false,
      ...UPGRADE_OPTIONS,
    };
    const onRequest = this.#onRequest.bind(this);
    this.#server = http
      .createServer({...options, maxHeaderSize: MAX_HEADER_SIZE}, onRequest)
      .on('checkExpectation', onRequest)
      .on('clientError', (error, socket) => {
        if (!retryUnknownMethod(error, socket as Socket)) refuseUnreadable(error, socket as Socket);
      })
      .on('upgrade', (incoming, stream, head) => this.#onUpgrade(incoming, stream as Socket, head))
      .on('connect', (incoming, socket, head) => void this.#onConnect(incoming, socket as Socket, head));
    // Node would drop header lines past a count.
    this.#server.maxHeadersCount = 0;
    answerHalfClosedClients(this.#server);
  }

  /** `origin` is where a tunnel leads. */
  accept(socket: Socket, origin?: Origin): void {
    if (origin) this.#origins.set(socket, origin);
    this.#server.emit('connection', socket);
    // A tunnel's socket comes here twice.
    socket.off('end', onClientEnd).on('end', onClientEnd).resume();
    if (!this.#sockets.has(socket))
      this.#sockets.add(socket.once('close', () => this.#sockets.delete(socket)));
  }

  closeIdle(): void {
    for (const socket of this.#sockets) if (isKeptAlive(socket)) socket.destroy();
  }

  /** The sockets with bytes that the system has yet to take. */
  get writing(): Socket[] {
    return [...this.#sockets].filter(socket => socket.writable && socket.writableLength > 0);
  }

  /** Resolves once the system has taken them, unless a client leaves too much unread. */
  async flush(): Promise<void> {
    const {writing} = this;
    if (writing.length === 0) return;
    await within(
      FLUSH_MS,
      Promise.all(writing.map(socket => new Promise(done => socket.write(EMPTY, done)))),
    );
  }

  #onRequest(incoming: http.IncomingMessage, outgoing: http.ServerResponse): void {
    restoreMethod(incoming);
    noteAnswer(incoming.socket, outgoing);
    if (hasTooManyLines(incoming.rawHeaders))
      return void new Http1Client(incoming, outgoing).send(headTooLarge());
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
      reusesConnection: this.#used.has(incoming.socket),
    };
    if (!request.reusesConnection) this.#used.add(incoming.socket);
    this.router.route(request, new Http1Client(incoming, outgoing));
  }

  /** `stream` has what follows the request. It is not the socket while Node 26 is still reading a body. */
  #onUpgrade(incoming: http.IncomingMessage, stream: Socket, head: Buffer): void {
    stream.on('error', ignore);
    restoreMethod(incoming);
    if (hasTooManyLines(incoming.rawHeaders)) return void new UpgradeClient(incoming).send(headTooLarge());
    const {socket, httpVersion} = incoming;
    if (head.length > 0) stream.unshift(head);
    const request = {
      method: incoming.method!,
      origin: this.#origins.get(socket),
      path: incoming.url!,
      httpVersion,
      headers: new HeaderList(incoming.rawHeaders),
      body: bodyOfUpgrade(incoming),
      upgrade: incoming.headers.upgrade!.toLowerCase(),
    };
    this.router.route(request, new UpgradeClient(incoming, stream));
  }

  async #onConnect(incoming: http.IncomingMessage, socket: Socket, head: Buffer): Promise<void> {
    if (hasTooManyLines(incoming.rawHeaders)) return new UpgradeClient(incoming).send(headTooLarge());
    const reply: TunnelReply = refusal => {
      const isQuiet = incoming.headers[QUIET_CONNECT_HEADER] !== undefined;
      if (!refusal)
        return isQuiet ? undefined : void socket.write('HTTP/1.1 200 Connection established\r\n\r\n');
      const client = new UpgradeClient(incoming);
      if (isQuiet) client.reset();
      else void client.send(errorResponse(refusal.kind, `${refusal.text}\n`));
    };
    let target: Origin;
    try {
      target = parseOrigin(`https://${incoming.url}`);
    } catch {
      return reply({kind: 'request', text: 'CONNECT needs a host and a port.'});
    }
    if (head.length > 0) socket.unshift(head);
    const {guard} = this;
    if (
      guard &&
      !this.#origins.has(socket) &&
      !(await guard.admitsRequest(new HeaderList(incoming.rawHeaders)))
    ) {
      return new UpgradeClient(incoming).send(guard.challenge());
    }
    await this.tunnels.open(socket, target, reply, incoming.headers);
  }
}

/** Before version 26, Node calls such a request complete, and leaves its body on the socket. */
function bodyOfUpgrade(incoming: http.IncomingMessage): Body {
  const length = Number(incoming.headers['content-length'] ?? 0);
  if (length === 0) return EMPTY;
  const isOnSocket = incoming.complete && incoming.readableLength === 0;
  return isOnSocket ? readExactly(incoming.socket, length) : new StreamBody(incoming);
}

async function* readExactly(socket: Socket, length: number): AsyncGenerator<Buffer> {
  let missing = length;
  for await (const chunk of socket.iterator({destroyOnReturn: false}) as AsyncIterable<Buffer>) {
    if (chunk.length > missing) socket.unshift(chunk.subarray(missing));
    yield chunk.subarray(0, missing);
    if ((missing -= chunk.length) <= 0) return;
  }
  throw cutShort(socket);
}
