import net from 'node:net';
import type tls from 'node:tls';
import {domainToASCII} from 'node:url';
import {DIRECT} from '../support/direct-marker';
import {processWide} from './process-wide';

export interface Route {
  proxy: URL;
  /** With the proxy's other ports, if it is in this process. */
  ports?: ReadonlySet<number>;
  loopback: boolean;
  /** Whether to route `host:port` even if it carries no HTTP. */
  takesRaw?: (authority: string) => boolean;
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

let loopbackAddresses: net.BlockList | undefined;

export function isLoopback(host: string): boolean {
  if (net.isIPv4(host)) return host.startsWith('127.') || host === '0.0.0.0';
  if (!net.isIPv6(host)) return /(^|\.)localhost\.?$/i.test(host);
  if (!loopbackAddresses) {
    loopbackAddresses = new net.BlockList();
    loopbackAddresses.addSubnet('::', 127, 'ipv6');
    loopbackAddresses.addSubnet('::ffff:127.0.0.0', 104, 'ipv6');
  }
  return loopbackAddresses.check(host, 'ipv6');
}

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
  if (routeListeningAt(destination)) return 'it is to the proxy already';
  const isWanted = isHttp && (route.loopback || !isLoopback(hostOf(destination)));
  if (isWanted || route.takesRaw?.(authorityOf(destination))) return undefined;
  return isHttp ? 'it is to loopback, and "loopback" is off' : 'no HTTP client opened it';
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
