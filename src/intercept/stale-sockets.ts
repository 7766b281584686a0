import http from 'node:http';
import type net from 'node:net';
import {optionsOf} from './http-signals';
import {patch, type Undo} from './patch';
import {retireUndiciSockets} from './pooled-sockets';
import {processWide} from './process-wide';
import {activeRoutes, type Destination, destinationOf, type Route, routeFor} from './routes';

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
    // 'close' comes too late for a request made in this same tick.
    socket.destroy().emit('agentRemove');
  } else if (!retiring.has(socket)) {
    retiring.add(socket);
    socket.prependOnceListener('free', () => socket.destroy());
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
  return patch(http.Agent.prototype, 'addRequest', (proceed, args, agent) => {
    const options = {...(args[1] as Destination & {socketPath?: string}), ...optionsOf(agent)};
    if (routeFor({...options, path: options.socketPath}, true)) {
      const sockets = [...socketsIn(agent.freeSockets), ...socketsIn(agent.sockets)];
      for (const socket of sockets.filter(predatesRoute)) retire(socket, agent);
    }
    return proceed(...args);
  });
}
