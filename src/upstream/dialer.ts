import {once} from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import type Tls from 'node:tls';
import {asError} from '../errors';
import {DIRECT} from '../intercept/markers';
import {lazy} from '../lazy';
import {ignore} from '../message/body';
import type {Origin} from '../message/url';
import type {UpstreamOptions} from '../options';

const tls = lazy(() => require('node:tls') as typeof Tls);

export interface Destination {
  origin: Origin;
  /** The name that the certificate must carry, if it is not the origin's. */
  servername?: string;
  /** To offer through ALPN. */
  protocols?: string[];
  /** Gives up on connecting; it has no hold on the socket afterwards. */
  signal?: AbortSignal;
}

/** Connections with the same name can be shared. */
export const poolNameOf = ({origin, servername}: Destination): string => `${origin.href} ${servername}`;

/** Opens sockets to backends, and closes them all at the end. */
export class Dialer {
  readonly #sockets = new Set<net.Socket>();
  readonly #hosts: Map<string, string>;
  readonly #secureContext = lazy(() => {
    const {ca} = this.options;
    return tls().createSecureContext(ca ? {ca: [...defaultRoots(), ca].flat()} : {});
  });

  constructor(private readonly options: UpstreamOptions) {
    this.#hosts = new Map(Object.entries(options.hosts ?? {}).map(([name, to]) => [name.toLowerCase(), to]));
  }

  async connect({origin, servername = origin.hostname, protocols, signal}: Destination): Promise<net.Socket> {
    const options = {...this.#address(origin), [DIRECT]: true};
    const socket = origin.secure
      ? tls().connect({
          ...options,
          servername: net.isIP(servername) ? undefined : servername.replace(/\.$/, ''),
          ALPNProtocols: protocols,
          secureContext: this.#secureContext(),
          rejectUnauthorized: !this.options.insecure,
          checkServerIdentity: (_name, certificate) => tls().checkServerIdentity(servername, certificate),
        })
      : net.connect(options);
    this.#sockets.add(socket.setNoDelay(true));
    socket.on('error', ignore).on('close', () => this.#sockets.delete(socket));
    try {
      await once(socket, origin.secure ? 'secureConnect' : 'connect', {signal});
      return socket;
    } catch (error) {
      socket.destroy();
      throw explained(asError(error), socket);
    }
  }

  close(): void {
    for (const socket of this.#sockets) socket.destroy(new Error('the proxy stopped'));
  }

  #address({hostname, port}: Origin): {host: string; port: number} {
    const mapped = this.#hosts.get(`${hostname}:${port}`) ?? this.#hosts.get(hostname) ?? hostname;
    if (net.isIPv6(mapped)) return {host: mapped, port};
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
  if ((socket as Tls.TLSSocket).authorizationError) {
    first.message += '. To trust this backend, set "upstream.ca" to its CA, or "upstream.insecure".';
  }
  return first as Error;
}
