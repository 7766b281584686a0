import {once} from 'node:events';
import net from 'node:net';
import type {CertificateAuthority} from '../certificates/authority';
import {codeOf} from '../errors';
import {ignore} from '../message/body';
import type {Settings} from '../options';
import type {Pipeline} from '../pipeline';
import type {Reporter} from '../report';
import type {RuleSet} from '../rules/rule-set';
import type {Upstream} from '../upstream/upstream';
import {Http1Server} from './http1';
import {Router} from './router';
import {sniff} from './sniff';
import {type Serve, Tunnels} from './tunnel';

export interface ListenerContext {
  settings: Settings;
  pipeline: Pipeline;
  upstream: Upstream;
  reporter: Reporter;
  rules: RuleSet;
  authority: () => CertificateAuthority;
}

/** The proxy's one port, and every connection made to it. */
export class Listener {
  readonly #server: net.Server;
  readonly #sockets = new Set<net.Socket>();
  readonly #router: Router;

  constructor(private readonly context: ListenerContext) {
    this.#router = new Router(context.settings.target, context.pipeline);
    const http1: Http1Server = new Http1Server(
      this.#router,
      (socket, target, reply) => void tunnels.open(socket, target, reply),
    );
    const serve: Serve = (socket, protocol, origin) => {
      if (protocol !== 'http2') return http1.accept(socket, origin);
      (require('./http2') as typeof import('./http2')).serveHttp2(socket, origin, this.#router);
    };
    const tunnels = new Tunnels(context, serve);
    this.#server = net.createServer({allowHalfOpen: true, noDelay: true}, socket => {
      this.#sockets.add(socket);
      socket.on('error', ignore).on('close', () => this.#sockets.delete(socket));
      sniff(socket, protocol => serve(socket, protocol));
    });
  }

  /** Resolves with the proxy's URL. */
  async listen(): Promise<string> {
    const {host, port} = this.context.settings;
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
    this.#router.own = {address, port: bound.port};
    return `http://${net.isIPv6(address) ? `[${address}]` : address}:${bound.port}`;
  }

  async close(): Promise<void> {
    const closed = once(this.#server.close(), 'close');
    for (const socket of this.#sockets) socket.destroy();
    await closed;
  }
}
