import net from 'node:net';
import tls from 'node:tls';
import {debugChannel} from '../support/debug';
import {DIRECT} from '../support/direct-marker';
import {connectArguments, hideHandshakeFromAgents} from '../support/internals/sockets';
import {httpSignalFor} from './http-signals';
import {QUIET_CONNECT_HEADER} from './markers';
import {patch, type Undo} from '../support/patch';
import {
  authorityOf,
  type Destination,
  destinationOf,
  hostOf,
  type Route,
  routeFor,
  routeListeningAt,
} from './routes';
import {noteOpened, noteRouted, routeTakenBy} from './stale-sockets';

const debug = debugChannel('intercept');

type Options = Destination &
  Omit<tls.ConnectionOptions, keyof Destination> &
  Pick<net.TcpSocketConnectOpts, 'noDelay' | 'keepAlive' | 'keepAliveInitialDelay'>;

/** Reads `(options)`, `(port, host?, options?)` and `(path, options?)`, each with an optional listener. */
function readArguments(given: unknown[]): {options: Options; listeners: unknown[]} {
  const args = connectArguments(given);
  const [first, second] = args;
  const options: Options = {};
  if (typeof first === 'string' && Number.isNaN(Number(first))) options.path = first;
  else if (typeof first === 'string' || typeof first === 'number') options.port = first;
  if (typeof second === 'string') options.host = second;
  Object.assign(options, ...args.filter(arg => typeof arg === 'object'));
  return {options, listeners: args.filter(arg => typeof arg === 'function')};
}

function chooseRoute(options: Options, isHttp: boolean, kind: 'TCP' | 'TLS'): Route | undefined {
  const tell = (outcome: string): void =>
    debug?.('%s connection to port %d: %s', kind, Number(options.port), outcome);
  const route = routeFor(options, isHttp, reason => tell(`left alone, as ${reason}`));
  if (route)
    tell(
      `sent to the proxy, as ${isHttp ? 'an HTTP client opened it' : 'a rule takes it, or it is to another proxy'}`,
    );
  return route;
}

function proxyAddress(route: Route) {
  const proxy = destinationOf(route.proxy);
  // Trying several families swaps the socket's handle, which TLS has already wrapped.
  return {host: hostOf(proxy), port: Number(proxy.port), autoSelectFamily: false, [DIRECT]: true};
}

function tunnelRequest({proxy}: Route, destination: Destination, carries: 'plain' | 'tls'): string {
  const authority = authorityOf(destination);
  const login =
    proxy.username && `Proxy-Authorization: Basic ${btoa(`${proxy.username}:${proxy.password}`)}\r\n`;
  return `CONNECT ${authority} HTTP/1.1\r\nHost: ${authority}\r\n${login}${QUIET_CONNECT_HEADER}: ${carries}\r\n\r\n`;
}

function redirectPlain(): Undo {
  return patch(net.Socket.prototype, 'connect', (proceed, args, socket) => {
    noteOpened(socket);
    const {options, listeners} = readArguments(args);
    const signal = httpSignalFor(options);
    // A TLS socket would encrypt the CONNECT request; `tls.connect` has made the decision for it.
    const route = socket instanceof tls.TLSSocket ? undefined : chooseRoute(options, !!signal, 'TCP');
    if (!route) return proceed(...args);
    proceed(proxyAddress(route), ...listeners);
    noteRouted(socket, route, signal?.agent);
    // Ahead of the client's own first write, which also waits for this event.
    socket.write(tunnelRequest(route, options, 'plain'));
    return socket;
  });
}

function offersHttp({ALPNProtocols: offered}: Options): boolean {
  return Array.isArray(offered) && offered.some(name => name === 'h2' || name === 'http/1.1');
}

/**
 * From undici 8, in Node 26, `fetch` offers HTTP/2 as its second choice. The proxy would take it before it knows the
 * backend, and HTTP/2 has no place for the reason phrase of an HTTP/1.1 one.
 */
function withoutOptionalHttp2({ALPNProtocols: offered}: Options): Options {
  const isOptional =
    parseInt(process.versions.undici ?? '') >= 8 &&
    Array.isArray(offered) &&
    offered.join() === 'http/1.1,h2';
  return isOptional ? {ALPNProtocols: ['http/1.1']} : {};
}

function openTunnel(route: Route, options: Options): net.Socket {
  const {noDelay, keepAlive, keepAliveInitialDelay} = options;
  const socket = net.connect({...proxyAddress(route), noDelay, keepAlive, keepAliveInitialDelay});
  // Registered before TLS wraps the socket, so this goes out ahead of the handshake.
  return socket.once('connect', () => socket.write(tunnelRequest(route, options, 'tls')));
}

/** The route behind a socket that the client opened itself, and now starts TLS on. */
function routeBehind(socket: unknown): Route | undefined {
  if (!(socket instanceof net.Socket)) return undefined;
  return routeTakenBy(socket) ?? routeListeningAt({host: socket.remoteAddress, port: socket.remotePort});
}

function redirectTls(): Undo {
  return patch(tls, 'connect', (proceed, args) => {
    const {options, listeners} = readArguments(args);
    const signal = httpSignalFor(options);
    const connect = (route: Route, transport: () => unknown) => {
      const secureContext = route.trust();
      const secured = proceed(
        {
          ...options,
          ...(signal?.isUndici && withoutOptionalHttp2(options)),
          secureContext,
          socket: transport(),
        },
        ...listeners,
      ) as tls.TLSSocket;
      noteOpened(secured);
      hideHandshakeFromAgents(secured);
      return secured;
    };

    if (options.socket) {
      const route = options[DIRECT] ? undefined : routeBehind(options.socket);
      const socket = route ? connect(route, () => options.socket) : (proceed(...args) as tls.TLSSocket);
      noteOpened(socket);
      if (route && routeTakenBy(options.socket as net.Socket)) noteRouted(socket, route, signal?.agent);
      return socket;
    }

    const route = chooseRoute(options, !!signal || offersHttp(options), 'TLS');
    if (!route) return proceed(...args);
    const socket = connect(route, () => openTunnel(route, options));
    noteRouted(socket, route, signal?.agent);
    // Node applies this only to a socket that it opens itself.
    if (options.timeout) socket.setTimeout(options.timeout);
    return socket;
  });
}

/** Sends each connection that `routeFor` picks to the proxy's listener, as a tunnel to its destination. */
export const redirectConnections = (): Undo[] => [redirectPlain(), redirectTls()];
