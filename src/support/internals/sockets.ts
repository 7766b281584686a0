import type {Socket} from 'node:net';
import type {TLSSocket} from 'node:tls';

interface Handle {
  hasPendingRead?: () => boolean;
  writeQueueSize?: number;
}

const handleOf = (socket: Socket): Handle | undefined =>
  (socket as {_handle?: Handle | null})._handle ?? undefined;

/** Whether the system has taken all that was written, which the public figures do not show. In doubt, no. */
export const hasSentAll = (socket: Socket): boolean => handleOf(socket)?.writeQueueSize === 0;

/**
 * Recent releases of Node 22 and 24 destroy a socket that an agent is given with data waiting. Tunnelling agents,
 * such as axios's, give theirs in mid-handshake, and on loopback the answer to the hello is already there.
 * A Node without this member makes no such check.
 */
export function hideHandshakeFromAgents(socket: TLSSocket): void {
  const handle = handleOf(socket);
  if (!handle?.hasPendingRead) return;
  handle.hasPendingRead = () => false;
  socket.once('secureConnect', () => delete handle.hasPendingRead);
}

/** Only a tls.Server clears this flag, and HTTP/2 would wait for it for ever. Without the flag, nothing waits. */
export function markHandshakeDone(socket: Socket): void {
  if ('secureConnecting' in socket) socket.secureConnecting = false;
}

/** For a server's socket that no tls.Server made. Should the event go, the client's first bytes prove as much. */
export function onceHandshakeDone(socket: TLSSocket, listener: () => void): void {
  const done = (): void => {
    socket.off('secure', done).off('data', done);
    listener();
  };
  // Unlike `on`, this does not start the flow.
  socket.on('secure', done).prependListener('data', done);
}

/** Undoes `pause()` without resuming: as on a new socket, the first 'data' listener starts the flow. */
export function forgetPause(socket: Socket): void {
  if (Reflect.set(socket, 'readableFlowing', null) && !socket.isPaused()) return;
  socket.on('newListener', function resumeForData(event) {
    if (event === 'data') socket.off('newListener', resumeForData).resume();
  });
}

/** The arguments of a call to `Socket#connect`. `net.connect` hands its own on as one array. */
export const connectArguments = (given: unknown[]): unknown[] => (Array.isArray(given[0]) ? given[0] : given);
