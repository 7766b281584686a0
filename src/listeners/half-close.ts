import type {Socket} from 'node:net';
import {EMPTY} from '../message/body';
import {answerUnderWay} from '../support/internals/http1-server';
import {clearTimeout, setImmediate, setTimeout} from '../support/timers';

const ANSWER_START = 'HTTP/1.1 ';
const LONGEST_PAUSE_MS = 1000;

const aboutToGoOn = new WeakSet<Socket>();

/** Waits until the event loop has polled again, which takes two immediates. It is no pause in the answer. */
export async function letClientRead(socket: Socket): Promise<void> {
  aboutToGoOn.add(socket);
  await new Promise<void>(resolve => setImmediate(() => setImmediate(resolve)));
  aboutToGoOn.delete(socket);
}

/** An orderly close could pass for the end of a body. TLS has no reset, but notices a bare close. */
export function resetConnection(socket: Socket): void {
  if ('encrypted' in socket || socket.destroyed) socket.destroy();
  else socket.resetAndDestroy();
}

/**
 * A client that has left and one that has only finished sending, as `nc` does, end their side alike.
 * They differ once bytes reach them: the one that has left resets the connection.
 */
export function onClientEnd(this: Socket): void {
  const answer = answerUnderWay(this);
  // Node refuses a request that is cut short.
  if (!answer?.req.complete || !this.writable) return;
  // With nothing left to send it, there is no telling; a client that stops in mid-answer has mostly left.
  const isPausing = answer.headersSent && !answer.writableEnded && !aboutToGoOn.has(this);
  if (isPausing && this.writableLength === 0) return resetConnection(this);

  // Nothing reads from the socket any more, so only a further write shows the reset.
  const writeSomething = answer.headersSent ? () => this.write(EMPTY) : sendingAhead(this);
  let timer: NodeJS.Timeout | undefined;
  const check = (pause: number): void => {
    if (this.writable && this.writableLength === 0) writeSomething();
    timer = setTimeout(check, pause, Math.min(4 * pause, LONGEST_PAUSE_MS));
  };
  // Should it leave later, while the answer pauses, the system's probes draw the reset.
  this.setKeepAlive(true, LONGEST_PAUSE_MS).once('close', () => clearTimeout(timer));
  // On loopback, the reset is back in time for the very next write.
  writeSomething();
  check(1);
}

/** Returns a function that sends one more byte of what every answer starts with, for as long as there is one. */
function sendingAhead(socket: Socket): () => void {
  const write = socket.write.bind(socket) as (data: string | Uint8Array, ...rest: unknown[]) => boolean;
  let unsent = ANSWER_START;
  socket.write = (head: string | Uint8Array, ...rest: unknown[]) => {
    const sent = ANSWER_START.length - unsent.length;
    socket.write = write;
    unsent = '';
    return write(head.slice(sent), ...rest);
  };
  return () => {
    write(unsent.slice(0, 1));
    unsent = unsent.slice(1);
  };
}
