import {once} from 'node:events';
import net from 'node:net';
import type {FetchCall} from '../intercept/fetch-call';
import {ignore} from '../message/body';
import {authorityOf, type Origin} from '../message/url';
import type {Client} from '../pipeline/exchange';
import type {Pipeline} from '../pipeline/pipeline';
import {now} from '../support/clock';
import {debugChannel} from '../support/debug';
import {codeOf} from '../support/errors';
import {listenNow} from '../support/internals/listening';
import {lazyModule} from '../support/lazy';
import {FetchClient} from './fetch-client';
import type {Guard} from './guard';
import {Http1Server} from './http1';
import type * as Http2Module from './http2';
import {Router} from './router';
import {type Protocol, sniff} from './sniff';
import type * as SocksModule from './socks';
import {type Serve, type TunnelContext, Tunnels} from './tunnel';

const socksModule = lazyModule<typeof SocksModule>(`${__dirname}/socks`);
const http2Module = lazyModule<typeof Http2Module>(`${__dirname}/http2`);

const debug = debugChannel('listeners');

interface ListenerContext extends TunnelContext {
  host: string;
  port: number;
  /** The origin for which it is also a reverse proxy. */
  target?: Origin;
  pipeline: Pipeline;
  guard?: Guard;
}

/** A client's connection to the proxy. */
export interface OpenConnection {
  remoteAddress?: string;
  remotePort?: number;
  /** `host:port`, if it is a tunnel. */
  target?: string;
  /** From the client and to it, as on the wire. */
  bytesRead: number;
  bytesWritten: number;
  openedAt: number;
}

const urlAt = (address: string, port: number): string =>
  `http://${address.includes(':') ? `[${address}]` : address}:${port}`;

/** The proxy's ports, and every connection made to them. */
export class Listener {
  readonly ports: Set<number>;
  /** Gets the client's port. */
  onClosed?: (port: number | undefined) => void;
  readonly #server: net.Server;
  readonly #others = new Set<net.Server>();
  /** With the time that each was opened, and the TLS inside it. */
  readonly #sockets = new Map<net.Socket, {openedAt: number; inner?: net.Socket}>();
  readonly #fetches = new Set<FetchClient>();
  readonly #http2Sockets = new Set<net.Socket>();
  readonly #router: Router;
  readonly #http1: Http1Server;
  readonly #tunnels: Tunnels;
  #isUnref = false;

  constructor(private readonly context: ListenerContext) {
    this.#router = new Router(context.target, context.pipeline, context.guard, context.upstream);
    this.#tunnels = new Tunnels(context, this.#serveHttp);
    this.#http1 = new Http1Server(this.#router, this.#tunnels, context.guard);
    this.#server = this.#newServer();
    this.ports = this.#router.ownPorts;
  }

  #newServer(): net.Server {
    return net.createServer({allowHalfOpen: true, noDelay: true}, socket => {
      const {remotePort} = socket;
      if (this.#isUnref) socket.unref();
      this.#sockets.set(socket, {openedAt: now()});
      socket.on('error', ignore).on('close', () => {
        this.#sockets.delete(socket);
        this.onClosed?.(remotePort);
      });
      sniff(socket, protocol => this.#welcome(socket, protocol));
    });
  }

  /** One more port, at once. Closing it ends its connections. */
  listenAlso(): {url: string; port: number; close: () => void} {
    const server = this.#newServer().on('error', ignore);
    const bound = listenNow(server, (this.#server.address() as net.AddressInfo).address);
    if (this.#isUnref) server.unref();
    this.#others.add(server);
    const stopAvoiding = this.context.upstream.avoid(bound);
    this.ports.add(bound.port);
    const close = (): void => {
      this.#others.delete(server.close());
      stopAvoiding();
      this.ports.delete(bound.port);
      for (const socket of this.#sockets.keys()) if (socket.localPort === bound.port) socket.destroy();
    };
    return {url: urlAt(this.#router.own.address, bound.port), port: bound.port, close};
  }

  /** False while there are rules, as they may look at a connection, or drop it. */
  takeFetch(call: FetchCall): boolean {
    if (this.context.rules.active.length > 0) return false;
    const client: FetchClient = new FetchClient(call, () => this.#fetches.delete(client));
    this.#fetches.add(client);
    debug?.('a fetch of this process comes with no socket');
    client.receive().then(
      request => request && this.#router.route(request, client),
      () => client.reset(),
    );
    return true;
  }

  /** Neither its ports nor the connections to come keep the process alive. */
  unref(): void {
    this.#isUnref = true;
    this.#server.unref();
  }

  closeIdle(): void {
    this.#http1.closeIdle();
  }

  connections(): OpenConnection[] {
    return [...this.#sockets].map(([socket, {openedAt, inner}]) => {
      const {remoteAddress, remotePort, bytesRead, bytesWritten} = socket;
      const origin = this.#tunnels.targets.get(inner ?? socket);
      const target = origin && authorityOf(origin);
      return {remoteAddress, remotePort, target, bytesRead, bytesWritten, openedAt};
    });
  }

  #welcome(socket: net.Socket, protocol: Protocol): void {
    debug?.('a client on port %d speaks %s', socket.remotePort, protocol);
    if (protocol === 'socks') {
      void socksModule().serveSocks(socket, this.#tunnels, this.context.guard);
    } else if (protocol === 'tls') {
      const hostname = (socket.localAddress ?? '').replace(/^::ffff:/, '');
      this.#tunnels.decrypt(socket, {hostname, host: hostname}, ['http/1.1'], (secured, inner) => {
        Object.assign(this.#sockets.get(socket) ?? {}, {inner: secured});
        this.#serveHttp(secured, inner);
      });
    } else {
      this.#serveHttp(socket, protocol);
    }
  }

  readonly #serveHttp: Serve = (socket, protocol, origin) => {
    if (protocol !== 'http2') return this.#http1.accept(socket, origin);
    this.#http2Sockets.add(socket.once('close', () => this.#http2Sockets.delete(socket)));
    http2Module().serveHttp2(socket, origin, this.#router, message => this.context.reporter.warn(message));
  };

  /** Resolves with the proxy's URL. */
  async listen(): Promise<string> {
    const {host, port} = this.context;
    try {
      await once(this.#server.listen(port, host), 'listening');
    } catch (cause) {
      const code = codeOf(cause);
      const advice =
        code === 'EADDRINUSE'
          ? 'it is in use. Choose another "port", or 0'
          : `${code}. Check "host" and "port"`;
      throw Object.assign(new Error(`Cannot listen on ${host}:${port}: ${advice}.`, {cause}), {code});
    }
    const bound = this.#server.address() as net.AddressInfo;
    const address = bound.address === '0.0.0.0' || bound.address === '::' ? '127.0.0.1' : bound.address;
    debug?.('listening on port %d', bound.port);
    this.context.upstream.avoid(bound);
    this.#router.own = {address, port: bound.port};
    this.ports.add(bound.port);
    return urlAt(address, bound.port);
  }

  async close(): Promise<void> {
    debug?.('stopping, and closing %d connections', this.#sockets.size);
    for (const server of this.#others) server.close();
    const closed = once(this.#server.close(), 'close');
    const {deliveries} = this.context.pipeline;
    this.#cutAllBut(deliveries.clients, [...this.#http1.writing, ...this.#http2Sockets]);
    await deliveries.finish();
    await this.#http1.flush();
    if (this.#http2Sockets.size > 0) await http2Module().endHttp2([...this.#http2Sockets]);
    this.#cutAllBut([], []);
    await closed;
  }

  /** By port, as a client's socket may be the TLS inside one of ours. */
  #cutAllBut(clients: Client[], sockets: net.Socket[]): void {
    const spared = [...sockets, ...clients.map(({incoming}) => incoming.socket)];
    const ports = new Set(spared.map(({remotePort}) => remotePort));
    for (const socket of this.#sockets.keys()) if (!ports.has(socket.remotePort)) socket.destroy();
    for (const client of this.#fetches) if (!clients.includes(client)) client.reset();
  }
}
