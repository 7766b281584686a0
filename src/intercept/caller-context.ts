import {AsyncLocalStorage} from 'node:async_hooks';
import type http2 from 'node:http2';
import type net from 'node:net';
import {http2SessionPrototype, onRequestSocket} from '../support/internals/scoped-requests';
import {
  globalDispatchers,
  ownerOfDispatch,
  subscribeAsOurs,
  undiciClientOf,
} from '../support/internals/undici';
import {patch} from '../support/patch';
import {processWide} from './process-wide';

/*
 * Tells a proxy in whose context a request of this process was made, whatever connection it shares. Nothing is added to
 * the request, which may be signed or may not go to the proxy at all: each socket has a list of what was sent on it.
 */

/** What each proxy has been told, by that proxy. */
export type Context = ReadonlyMap<object, unknown>;

interface Sent {
  method: string;
  path: string;
  context: Context | undefined;
}

interface Connection {
  sent: Sent[];
  /** Its HTTP/2 session is undici's, which tells of its requests itself. */
  isUndici: boolean;
}

const state = processWide('caller-context', () => ({
  storage: new AsyncLocalStorage<Context | undefined>(),
  /** Each tells whether a port is its proxy's. */
  proxies: new Set<(port: number) => boolean>(),
  /** By the client's port. */
  connections: new Map<number, Connection>(),
  isWatching: false,
}));
const {storage, connections} = state;

function note(socket: net.Socket, sent: Sent, client: 'undici' | 'http2' | 'http'): void {
  if (socket.connecting) return void socket.prependOnceListener('connect', () => note(socket, sent, client));
  const {localPort, remotePort} = socket;
  if (!localPort || ![...state.proxies].some(isOwn => isOwn(remotePort!))) return;
  const connection = connections.get(localPort) ?? {sent: [], isUndici: false};
  connections.set(localPort, connection);
  connection.isUndici ||= client === 'undici';
  if (client !== 'http2' || !connection.isUndici) connection.sent.push(sent);
}

/** A pool with all its connections busy dispatches a request again later, in the context of another. */
function keepContextInPools(): (dispatcher: unknown) => void {
  const patched = new WeakSet<object>();
  const contexts = new WeakMap<object, Context | undefined>();
  return dispatcher => {
    const owner = ownerOfDispatch(dispatcher);
    if (!owner || patched.has(owner)) return;
    patched.add(owner);
    patch(owner, 'dispatch', (proceed, args) => {
      const handler = Object(args[1]) as object;
      if (!contexts.has(handler)) contexts.set(handler, storage.getStore());
      return storage.run(contexts.get(handler), () => proceed(...args));
    });
  };
}

function watchUndici(): void {
  type Message = {request: {method: string; path: string}; socket: net.Socket};
  const contexts = new WeakMap<object, Context | undefined>();
  const keepContext = keepContextInPools();
  const watchGlobals = (): void => globalDispatchers().forEach(keepContext);
  watchGlobals();
  subscribeAsOurs('undici:request:create', message => {
    contexts.set((message as Message).request, storage.getStore());
    watchGlobals();
  });
  subscribeAsOurs('undici:client:sendHeaders', message => {
    const {request, socket} = message as Message;
    note(socket, {method: request.method, path: request.path, context: contexts.get(request)}, 'undici');
    keepContext(undiciClientOf(socket));
  });
}

function watchClients(): void {
  onRequestSocket(({method, path}, socket) =>
    note(socket, {method, path, context: storage.getStore()}, 'http'),
  );
  watchUndici();
  const early = new WeakMap<http2.ClientHttp2Session, Sent[]>();
  patch(http2SessionPrototype(), 'request', (proceed, args, session) => {
    const given = args[0] ?? {};
    const field = (name: string): unknown =>
      Array.isArray(given)
        ? given.find((_, i) => i % 2 === 1 && given[i - 1] === name)
        : Reflect.get(given, name);
    const [method = 'GET', path = '/'] = [':method', ':path'].map(field) as (string | undefined)[];
    const sent = {method, path, context: storage.getStore()};
    const stream = proceed(...args);
    if (!session.connecting) note(session.socket, sent, 'http2');
    else if (early.has(session)) early.get(session)!.push(sent);
    else {
      early.set(session, [sent]);
      session.prependOnceListener('connect', () =>
        early.get(session)!.forEach(one => note(session.socket, one, 'http2')),
      );
    }
    return stream;
  });
}

/** Starts to note the requests that go to a proxy's ports. Returns the way to stop. */
export function watchRequestsTo(isOwnPort: (port: number) => boolean): () => void {
  if (!state.isWatching) watchClients();
  state.isWatching = true;
  state.proxies.add(isOwnPort);
  return () => void state.proxies.delete(isOwnPort);
}

const contextWith = (proxy: object, value: unknown): Context => new Map(storage.getStore()).set(proxy, value);

export const runWith = <T>(proxy: object, value: unknown, work: () => T): T =>
  storage.run(contextWith(proxy, value), work);

export const valueInContext = (proxy: object): unknown => storage.getStore()?.get(proxy);

/** For a request that has arrived from `port`. Those that were sent before it will never arrive. */
export function takeContext(port: number | undefined, method: string, path: string): Context | undefined {
  const sent = connections.get(port!)?.sent;
  const at = sent?.findIndex(one => one.method === method && one.path.endsWith(path)) ?? -1;
  return at < 0 ? undefined : sent!.splice(0, at + 1)[at].context;
}

export function forgetConnection(port: number | undefined): void {
  connections.delete(port!);
}
