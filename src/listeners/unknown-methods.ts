import {METHODS} from 'node:http';
import type {Socket} from 'node:net';
import {MAX_HEADER_SIZE} from '../message/headers';
import {answerUnderWay, parseAfresh, refusedPacketOf} from '../support/internals/http1-server';

/* Node's parser knows a fixed list of methods. Any other is parsed under a stand-in, and then put back. */

const STAND_IN = 'POST';
const REQUEST_START = /^([A-Z][A-Z\d_-]*) (?:[/*]|https?:)/;

const realMethods = new WeakMap<Socket, string>();

/** The method, if `text` starts as a request with one that Node does not know. */
function unknownMethodIn(text: string): string | undefined {
  const [, method] = REQUEST_START.exec(text) ?? [];
  return method === 'PRI' || METHODS.includes(method) ? undefined : method;
}

/** False if `error` has another cause, or the request does not start a packet, so that its start is in doubt. */
export function retryUnknownMethod(error: Error, socket: Socket): boolean {
  const refused = refusedPacketOf(error);
  if (!refused || answerUnderWay(socket)?.req.complete === false) return false;
  const {packet, faultAt} = refused;
  const text = packet.toString('latin1');
  const method = unknownMethodIn(text);
  if (!method || faultAt > text.search(/\n|$/)) return false;
  // The parser gave up on what could still be a method of its own, so the word began in an earlier packet.
  if (METHODS.some(known => known.startsWith(text.slice(0, faultAt + 1)))) return false;
  realMethods.set(socket, method);
  const renamed = Buffer.concat([Buffer.from(STAND_IN), packet.subarray(method.length)]);
  return parseAfresh(socket, renamed, MAX_HEADER_SIZE);
}

/** Call once for each request. */
export function restoreMethod(incoming: {method?: string; socket: Socket}): void {
  if (incoming.method !== STAND_IN) return;
  incoming.method = realMethods.get(incoming.socket) ?? STAND_IN;
  realMethods.delete(incoming.socket);
}
