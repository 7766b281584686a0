import http from 'node:http';
import type {Socket} from 'node:net';
import {missingFromNode, warnOfMissing} from './missing';

/** Each connection's unfinished answers, kept only if Node has no note of its own: this costs every request. */
const unfinishedAnswers = new WeakMap<Socket, http.ServerResponse[]>();

/** Call as each request arrives, for the sake of `answerUnderWay`. */
export function noteAnswer(socket: Socket, answer: http.ServerResponse): void {
  if ('_httpMessage' in socket) return;
  const answers = unfinishedAnswers.get(socket) ?? [];
  unfinishedAnswers.set(socket, answers);
  answers.push(answer.prependOnceListener('finish', () => answers.shift()));
}

/** The response whose turn it is on a connection. */
export const answerUnderWay = (socket: Socket): http.ServerResponse | undefined =>
  (socket as {_httpMessage?: http.ServerResponse | null})._httpMessage ?? unfinishedAnswers.get(socket)?.[0];

/** Node would drop the answer to a client that has finished sending. */
export function answerHalfClosedClients(server: http.Server): void {
  if ('httpAllowHalfOpen' in server) server.httpAllowHalfOpen = true;
  else
    warnOfMissing('http.Server#httpAllowHalfOpen', 'a client that closes its side early may get no answer');
}

/** Server options under which a request with an Upgrade header is an ordinary one, unless `isWanted`. */
export function upgradeOnlyIf(isWanted: (incoming: http.IncomingMessage) => boolean): http.ServerOptions {
  // The public way, which Node 20 lacks.
  if (!('upgrade' in new http.IncomingMessage(undefined as never)))
    return {shouldUpgradeCallback: isWanted} as http.ServerOptions;

  class Incoming extends http.IncomingMessage {
    declare asksForUpgrade: boolean;

    get upgrade(): boolean {
      return this.asksForUpgrade && (this.method === 'CONNECT' || isWanted(this));
    }

    set upgrade(asks: boolean) {
      this.asksForUpgrade = asks;
    }
  }
  return {IncomingMessage: Incoming as typeof http.IncomingMessage};
}

/** Has a response that no server made write to `socket`, as the last one on that connection. */
export function answerLastOn(socket: Socket, answer: http.ServerResponse): void {
  if (typeof answer.assignSocket !== 'function') {
    throw missingFromNode(
      'http.ServerResponse#assignSocket',
      'a request for a tunnel or another protocol cannot be given an ordinary answer',
    );
  }
  answer.shouldKeepAlive = false;
  answer.assignSocket(socket);
  answer.once('finish', () => socket.destroySoon());
  socket.on('drain', () => answer.emit('drain')).resume();
}

/** The packet that a server's parser gave up on, and how far into it. */
export function refusedPacketOf(error: Error): {packet: Buffer; faultAt: number} | undefined {
  const {rawPacket: packet, bytesParsed: faultAt} = error as {rawPacket?: Buffer; bytesParsed?: number};
  return packet && faultAt !== undefined ? {packet, faultAt} : undefined;
}

interface Parser {
  constructor: {REQUEST?: number};
  initialize?: (type: number, resource: object, maxHeaderSize: number) => void;
  remove?: () => void;
}

/** Has a connection's parser forget its error and go on with `packet`. False if it cannot. */
export function parseAfresh(socket: Socket, packet: Buffer, maxHeaderSize: number): boolean {
  const {parser} = socket as {parser?: Parser | null};
  const type = parser?.constructor.REQUEST;
  if (!parser?.initialize || type === undefined) return false;
  // From the server's list of connections, which `initialize` would forget that it is in.
  parser.remove?.();
  parser.initialize(type, {}, maxHeaderSize);
  socket.emit('data', packet);
  return true;
}

/** What the parser found wrong with a request, without the preamble that the message has. */
export const parseFaultOf = (error: Error): string => (error as {reason?: string}).reason ?? error.message;
