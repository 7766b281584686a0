import channels from 'node:diagnostics_channel';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import {addToAgentOptions, aroundAgentConnect} from '../support/internals/agents';
import {patch, type Undo} from '../support/patch';
import {type Destination, destinationOf, hostOf} from './routes';

/** An HTTP client's notice that it is about to connect. An address, if given, tells its socket from others. */
export interface HttpSignal extends Destination {
  agent?: http.Agent;
  isUndici?: boolean;
}

/** On a request's options, for an agent that connects with them later, as those of msw and nock do. */
const SIGNAL = Symbol.for('http-caching-proxy.http-signal');

let current: HttpSignal | undefined;

/** The signal that a connection being opened right now answers to, if it is HTTP. */
export function httpSignalFor(destination: Destination): HttpSignal | undefined {
  return [current, (destination as {[SIGNAL]?: HttpSignal})[SIGNAL]].find(
    signal =>
      signal &&
      (!signal.port || Number(signal.port) === Number(destination.port)) &&
      (!signal.host || hostOf(signal) === hostOf(destination)),
  );
}

function during(signal: HttpSignal, connect: () => unknown): unknown {
  const outer = current;
  current = signal;
  try {
    return connect();
  } finally {
    current = outer;
  }
}

function onUndiciConnect(message: unknown): void {
  const signal = {...destinationOf((message as {connectParams: URL}).connectParams), isUndici: true};
  current = signal;
  // undici connects straight after this message, and publishes none to say that it has.
  // A promise, as fake timers hold back queueMicrotask.
  void Promise.resolve().then(() => {
    if (current === signal) current = undefined;
  });
}

/** Listens to HTTP clients, so that no connection has to be judged by its bytes or its port. */
export function watchHttpClients(): Undo[] {
  const anyAddress = (owner: object, name: string) =>
    patch(owner, name, (proceed, args) => during({}, () => proceed(...args)));
  // First, since it may throw. By port, since an agent may first open something else, such as a SOCKS connection.
  const unwatchAgents = aroundAgentConnect((connect, agent, {port}) => during({agent, port}, connect));
  channels.subscribe('undici:client:beforeConnect', onUndiciConnect);
  return [
    unwatchAgents,
    addToAgentOptions((agent, {port}) => ({[SIGNAL]: {agent, port}})),
    () => channels.unsubscribe('undici:client:beforeConnect', onUndiciConnect),
    // A request with its own `createConnection`, as WebSocket clients make, has no agent.
    ...[http, https].flatMap(client => [anyAddress(client, 'request'), anyAddress(client, 'get')]),
    anyAddress(http2, 'connect'),
  ];
}
