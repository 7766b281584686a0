import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import type Tls from 'node:tls';
import {ignore} from '../message/body';
import {isAddress, type Origin} from '../message/url';
import {debugChannel} from '../support/debug';
import {DIRECT} from '../support/direct-marker';
import {asError, labelOf, ProxyError} from '../support/errors';
import {lazy, lazyModule} from '../support/lazy';
import type * as ChainModule from './chain';
import {withAdvice} from './failures';
import type {UpstreamOptions} from './options';

const chainModule = lazyModule<typeof ChainModule>(`${__dirname}/chain`);

const tls = lazyModule<typeof Tls>('node:tls');

const DEFAULT_PORTS: Record<string, number> = {'http:': 80, 'https:': 443};

const debug = debugChannel('upstream');

/** With what only `req` sets. */
export interface DialOptions extends UpstreamOptions {
  pfx?: Buffer;
  passphrase?: string;
  family?: number;
  /** Pass on a relaying proxy's own error as the response. */
  showsProxyErrors?: boolean;
}

export interface Destination extends Pick<DialOptions, 'showsProxyErrors'> {
  origin: Origin;
  /** The name that the certificate must carry, if it is not the origin's. */
  servername?: string;
  proxy?: URL;
  /** The request itself tells `proxy` where to go, so there is no tunnel. */
  relayed?: boolean;
  localAddress?: string;
  /** To offer through ALPN. */
  protocols?: string[];
  /** Gives up on connecting; it has no hold on the socket afterwards. */
  signal?: AbortSignal;
  /** Called once the request has a connection to go out on. */
  onConnected?: () => void;
}

/** Connections with the same name can be shared. */
export const poolNameOf = ({origin, servername, proxy, localAddress}: Destination): string =>
  `${origin.href} ${servername} ${proxy?.href} ${localAddress}`;

/** Opens sockets to backends, and closes them all at the end. */
export class Dialer {
  readonly #sockets = new Set<net.Socket>();
  /** Where the proxy itself and its inspector listen. */
  readonly own: net.AddressInfo[] = [];
  /** Whether the sockets to come leave the process free to end. */
  isUnref = false;
  readonly #hosts: Map<string, string>;
  readonly #secureContext = lazy(() => {
    const {ca, cert, key, pfx, passphrase} = this.options;
    return tls().createSecureContext({ca: ca && [...defaultRoots(), ca].flat(), cert, key, pfx, passphrase});
  });

  constructor(private readonly options: DialOptions) {
    this.#hosts = new Map(Object.entries(options.hosts ?? {}).map(([name, to]) => [name.toLowerCase(), to]));
  }

  async connect(destination: Destination): Promise<net.Socket> {
    const {origin, servername = origin.hostname, protocols, proxy, localAddress, signal} = destination;
    const firstHop = proxy
      ? {
          hostname: proxy.hostname.replace(/^\[|\]$/g, ''),
          port: Number(proxy.port || DEFAULT_PORTS[proxy.protocol] || 1080),
        }
      : origin;
    const options = {
      ...this.#address(firstHop),
      localAddress,
      family: this.options.family,
      noDelay: true,
      [DIRECT]: true,
    };
    signal?.throwIfAborted();
    debug?.(
      'connecting to port %d %s, %s%s',
      origin.port,
      origin.secure ? 'with TLS' : 'in clear text',
      proxy ? `through the upstream ${proxy.protocol} proxy` : 'directly',
      this.isMapped(origin) ? ', at its address in "upstream.hosts"' : '',
    );
    let socket = this.#track(net.connect(options));
    const giveUp = (): void => void socket.destroy();
    signal?.addEventListener('abort', giveUp);
    try {
      await once(socket, 'connect', {signal});
      if (this.#isOwn(socket))
        throw new ProxyError('request', `The request for ${origin.host} would loop back into the proxy.`);
      if (proxy?.protocol === 'https:')
        await once((socket = this.#secure(socket, firstHop.hostname)), 'secureConnect', {signal});
      if (proxy && !destination.relayed) {
        await chainModule().tunnelThrough(socket, proxy, this.#address(origin), signal);
      }
      if (origin.secure)
        await once((socket = this.#secure(socket, servername, protocols)), 'secureConnect', {signal});
      return socket;
    } catch (error) {
      socket.destroy();
      debug?.('no connection to port %d: %s', origin.port, labelOf(error));
      throw explained(asError(error), socket);
    } finally {
      signal?.removeEventListener('abort', giveUp);
    }
  }

  isMapped({hostname, port}: Origin): boolean {
    return this.#hosts.has(`${hostname}:${port}`) || this.#hosts.has(hostname);
  }

  #secure(socket: net.Socket, servername: string, protocols?: string[]): net.Socket {
    const options = {
      socket,
      servername: isAddress(servername) ? undefined : servername.replace(/\.$/, ''),
      ALPNProtocols: protocols,
      secureContext: this.#secureContext(),
      rejectUnauthorized: !this.options.insecure,
      checkServerIdentity: (_name: string, certificate: Tls.PeerCertificate) =>
        tls().checkServerIdentity(servername, certificate),
      [DIRECT]: true,
    };
    return this.#track(tls().connect(options));
  }

  #track(socket: net.Socket): net.Socket {
    this.#sockets.add(socket);
    if (this.isUnref) socket.unref();
    return socket.on('error', ignore).on('close', () => this.#sockets.delete(socket));
  }

  /** By where the socket ended up, as any number of names may lead here. */
  #isOwn({remoteAddress = '', remotePort, localAddress}: net.Socket): boolean {
    const own = this.own.find(({port}) => port === remotePort);
    if (!own) return false;
    const remote = remoteAddress.replace(/^::ffff:/, '');
    const listensEverywhere = own.address === '0.0.0.0' || own.address === '::';
    return listensEverywhere
      ? remoteAddress === localAddress || remote.startsWith('127.')
      : remote === own.address;
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy(new Error('the proxy stopped'));
  }

  #address({hostname, port}: Pick<Origin, 'hostname' | 'port'>): {host: string; port: number} {
    const mapped = this.#hosts.get(`${hostname}:${port}`) ?? this.#hosts.get(hostname) ?? hostname;
    if (mapped.includes(':') && net.isIPv6(mapped)) return {host: mapped, port};
    const [, host, mappedPort] = /^\[?(.*?)\]?(?::(\d+))?$/.exec(mapped)!;
    return {host, port: Number(mappedPort ?? port)};
  }
}

/** Passing `ca` to Node replaces these. */
function defaultRoots(): string[] {
  const extra = process.env.NODE_EXTRA_CA_CERTS;
  return [
    ...tls().rootCertificates,
    ...(extra && fs.existsSync(extra) ? [fs.readFileSync(extra, 'utf8')] : []),
  ];
}

function explained(error: Error, socket: net.Socket): Error {
  // Trying several addresses fails with an AggregateError that has no message.
  const [first = error] = (error as Partial<AggregateError>).errors ?? [];
  return (socket as Tls.TLSSocket).authorizationError
    ? withAdvice(
        first as Error,
        'To trust this backend, set "upstream.ca" to its CA, or "upstream.insecure".',
      )
    : (first as Error);
}
