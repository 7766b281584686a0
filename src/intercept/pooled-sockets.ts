import channels from 'node:diagnostics_channel';
import type net from 'node:net';
import {subscribeAsOurs} from '../support/internals/undici';
import {otherRuntime} from '../support/runtime';
import {processWide} from './process-wide';

type IsStale = (socket: net.Socket, origin: string) => boolean;

interface UndiciMessage {
  request: {origin: string | URL; method: string; upgrade: string | null};
  socket: net.Socket;
}

interface UndiciConnection {
  connectParams: {protocol: string; host: string};
  socket: net.Socket;
}

/** The keep-alive sockets of fetch and undici, whose pools cannot be reached from outside. */
class UndiciSockets {
  private readonly open = new Map<net.Socket, {origin: string; requests: number}>();
  private readonly socketOf = new WeakMap<object, net.Socket>();
  private isStale?: IsStale;

  constructor() {
    // After an aborted request, undici may connect again with nothing to send.
    channels.subscribe('undici:client:connected', message => {
      const {socket, connectParams} = message as UndiciConnection;
      this.useOf(socket, `${connectParams.protocol}//${connectParams.host}`);
      // One that was on its way when the proxy changed has sent nothing yet, so its requests wait for the next.
      this.closeIfDone(socket);
    });
    subscribeAsOurs('undici:client:sendHeaders', message => this.begin(message as UndiciMessage));
    for (const name of ['undici:request:trailers', 'undici:request:error']) {
      subscribeAsOurs(name, message => this.end(message as UndiciMessage));
    }
  }

  retire(isStale: IsStale): void {
    this.isStale = isStale;
    for (const socket of this.open.keys()) this.closeIfDone(socket);
  }

  private begin({request, socket}: UndiciMessage): void {
    // An upgraded socket leaves the pool and belongs to the caller.
    if (request.upgrade || request.method === 'CONNECT') return void this.open.delete(socket);
    this.useOf(socket, String(request.origin)).requests++;
    this.socketOf.set(request, socket);
  }

  private useOf(socket: net.Socket, origin: string): {requests: number} {
    let use = this.open.get(socket);
    if (!use) {
      this.open.set(socket, (use = {origin, requests: 0}));
      socket.once('close', () => this.open.delete(socket));
    }
    return use;
  }

  private end({request}: UndiciMessage): void {
    const socket = this.socketOf.get(request);
    const use = socket && this.open.get(socket);
    if (!use) return;
    this.socketOf.delete(request);
    use.requests--;
    this.closeIfDone(socket);
  }

  private closeIfDone(socket: net.Socket): void {
    const use = this.open.get(socket);
    if (use?.requests === 0 && this.isStale?.(socket, use.origin)) socket.destroy();
  }
}

const undiciSockets = () => processWide('undici-sockets', () => new UndiciSockets());

/** Starts noting undici's sockets, so that those opened before an interception cannot bypass it. */
export function watchPooledSockets(): void {
  // Bun has the same channels, with something else for a socket.
  if (!otherRuntime) undiciSockets();
}

/** From now on, closes each stale undici socket as soon as no request is using it. */
export function retireUndiciSockets(isStale: IsStale): void {
  if (!otherRuntime) undiciSockets().retire(isStale);
}
