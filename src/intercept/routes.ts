import net from 'node:net';
import type tls from 'node:tls';
import {domainToASCII} from 'node:url';
import {DIRECT} from '../support/direct-marker';
import {isLeftOut, isLoopback, type Loopback} from '../support/loopback';
import type {FetchCall} from './fetch-call';
import {isNamedAsProxy} from './other-proxies';
import {processWide} from './process-wide';

export interface Route {
  proxy: URL;
  loopback: Loopback;
  /** The `process.env` of whoever intercepts: Jest gives each test file a copy. */
  variables: NodeJS.ProcessEnv;
  /** With the proxy's other ports, if it is in this process. */
  ports?: ReadonlySet<number>;
  /** Whether to route `host:port` even if it carries no HTTP. */
  takesRaw?: (authority: string) => boolean;
  /** Takes a request with no socket, unless it returns false. */
  takeFetch?: (call: FetchCall) => boolean;
  /** A context that trusts the proxy's CA alone. */
  trust: () => tls.SecureContext;
}

/** The part of a connection's options that decides where it goes. */
export interface Destination {
  host?: string | null;
  port?: number | string | null;
  path?: string | null;
  [DIRECT]?: unknown;
}

/** Oldest first: the last one takes the traffic. */
export const activeRoutes = processWide<Route[]>('routes', () => []);

export const hostOf = ({host}: Destination) => (host || 'localhost').replace(/^\[(.*)\]$/, '$1');

export function authorityOf(destination: Destination): string {
  const host = hostOf(destination);
  return `${net.isIPv6(host) ? `[${host}]` : domainToASCII(host) || host}:${Number(destination.port)}`;
}

export const destinationOf = (url: {protocol: string; hostname: string; port: string}): Destination => ({
  host: url.hostname,
  port: url.port || (url.protocol === 'https:' ? 443 : 80),
});

/** The active route whose proxy listens at `destination`, under any spelling of loopback. */
export function routeListeningAt(destination: Destination): Route | undefined {
  const host = hostOf(destination);
  return activeRoutes.findLast(route => {
    const proxy = destinationOf(route.proxy);
    const port = Number(destination.port);
    if (Number(proxy.port) !== port && !route.ports?.has(port)) return false;
    return hostOf(proxy) === host || (isLoopback(host) && isLoopback(hostOf(proxy)));
  });
}

/** Why `route` does not take a connection, if it does not. */
function reasonToLeaveAlone(route: Route, destination: Destination, isHttp: boolean): string | undefined {
  if (destination[DIRECT]) return 'the proxy itself opened it';
  if (destination.path) return 'it is to a local socket';
  // Node has its own errors for a malformed address, and one must not end up in a CONNECT line.
  if (!isWellFormed(destination)) return 'its address is malformed';
  const [host, port] = [hostOf(destination), Number(destination.port)];
  const listening = routeListeningAt(destination);
  const isWanted = isHttp && !isLeftOut(route.loopback, host, port);
  if (isWanted && !listening) return undefined;
  // What a client would ask of that proxy, it asks of this one, inside the tunnel.
  if (listening?.proxy.port !== route.proxy.port && isNamedAsProxy(route.variables, host, port))
    return undefined;
  if (listening) return 'it is to the proxy already';
  if (route.takesRaw?.(authorityOf(destination))) return undefined;
  return isHttp ? 'it is to loopback, and "loopback" leaves it out' : 'no HTTP client opened it';
}

/** The one routing decision: the route a connection takes, or nothing if it is left alone. */
export function routeFor(
  destination: Destination,
  isHttp: boolean,
  onLeftAlone?: (reason: string) => void,
): Route | undefined {
  const route = activeRoutes.at(-1);
  const reason = route && reasonToLeaveAlone(route, destination, isHttp);
  if (!reason) return route;
  onLeftAlone?.(reason);
  return undefined;
}

function isWellFormed({host, port}: Destination): boolean {
  if (host && (typeof host !== 'string' || /\s/.test(host))) return false;
  return Number.isInteger(Number(port)) && Number(port) > 0 && Number(port) < 65536;
}
