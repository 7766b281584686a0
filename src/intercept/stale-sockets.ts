import type http from 'node:http';
import type net from 'node:net';
import {debugChannel} from '../support/debug';
import {beforeAgentRequest, closeWhenFreed, dropFromAgent} from '../support/internals/agents';
import type {Undo} from '../support/patch';
import {retireUndiciSockets} from './pooled-sockets';
import {processWide} from './process-wide';
import {activeRoutes, destinationOf, type Route, routeFor} from './routes';

const debug = debugChannel('intercept');

const {openedUnder, routed, retiring} = processWide('sockets', () => ({
  /** The route in force when a socket was opened, whether or not the socket took it. */
  openedUnder: new WeakMap<object, Route | undefined>(),
  routed: new Map<net.Socket, {route: Route; agent?: http.Agent}>(),
  retiring: new WeakSet<net.Socket>(),
}));

export function noteOpened(socket: net.Socket): void {
  openedUnder.set(socket, activeRoutes.at(-1));
}

export function noteRouted(socket: net.Socket, route: Route, agent?: http.Agent): void {
  routed.set(socket, {route, agent});
  socket.once('close', () => routed.delete(socket));
}

export const routeTakenBy = (socket: net.Socket) => routed.get(socket)?.route;

const predatesRoute = (socket: net.Socket) => openedUnder.get(socket) !== activeRoutes.at(-1);

const socketsIn = (pool: http.Agent['sockets']) => Object.values(pool).flatMap(sockets => sockets ?? []);

/** Takes a socket from its agent: now if it is idle, else when its request has finished. */
function retire(socket: net.Socket, agent: http.Agent): void {
  if (socketsIn(agent.freeSockets).includes(socket)) {
    debug?.('closing an idle connection from before the proxy changed');
    dropFromAgent(socket);
  } else if (!retiring.has(socket)) {
    debug?.('a busy connection from before the proxy changed will not be reused');
    retiring.add(socket);
    closeWhenFreed(socket, socketsIn(agent.sockets).includes(socket));
  }
}

/** Call when the route in force has changed: no keep-alive socket may go on using the old way. */
export function retireStaleSockets(): void {
  for (const [socket, {agent}] of routed) if (agent && predatesRoute(socket)) retire(socket, agent);
  retireUndiciSockets((socket, origin) => {
    if (!predatesRoute(socket)) return false;
    return routed.has(socket) || (URL.canParse(origin) && !!routeFor(destinationOf(new URL(origin)), true));
  });
}

/** Agents cannot be listed, so each one's older sockets go when it is next given a request to route. */
export function watchAgents(): Undo {
  return beforeAgentRequest((agent, options) => {
    if (!routeFor({...options, path: options.socketPath}, true)) return;
    const sockets = [...socketsIn(agent.freeSockets), ...socketsIn(agent.sockets)];
    for (const socket of sockets.filter(predatesRoute)) retire(socket, agent);
  });
}
