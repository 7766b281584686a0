import type {Socket} from 'node:net';
import type {Writable} from 'node:stream';
import {lazyModule} from '../lazy';

/** Each extension's offers or grants, by its name. */
type Extensions = Record<string, object[]>;

export interface FrameSender {
  send(data: Buffer, options: object, done: () => void): void;
  close(code: number | undefined, reason: Buffer, mask: boolean, done: () => void): void;
  ping(data: Buffer, mask: boolean): void;
  pong(data: Buffer, mask: boolean): void;
}

/** The parts of `ws` that frame messages on any socket. Its manual and its type package leave them out. */
interface Framing {
  Receiver: new (options: object) => Writable;
  Sender: new (socket: Socket, extensions: object) => FrameSender;
  PerMessageDeflate: new (options: object) => {params: object; accept(offers: object[]): object};
  extension: {parse(header: string): Extensions; format(extensions: Extensions): string};
}

export const DEFLATE = 'permessage-deflate';

const FUNCTIONS = [
  'Receiver',
  'Sender.prototype.send',
  'Sender.prototype.close',
  'Sender.prototype.ping',
  'Sender.prototype.pong',
  'PerMessageDeflate.prototype.accept',
  'extension.parse',
  'extension.format',
];

const ws = lazyModule<Framing>('ws');

const memberAt = (path: string): unknown =>
  path.split('.').reduce<unknown>((owner, name) => owner && Reflect.get(owner as object, name), ws());

/** Call before the functions below, whose other errors mean that a peer sent something wrong. */
export function requireFraming(): void {
  const missing =
    FUNCTIONS.find(path => typeof memberAt(path) !== 'function') ??
    ('params' in new (ws().PerMessageDeflate)({}) ? undefined : 'PerMessageDeflate#params');
  if (!missing) return;
  throw new Error(
    `The installed "ws" package has no ${missing}, so WebSocket messages cannot be recorded or replayed. ` +
      'Update http-caching-proxy, or pin "ws" to 8.23.3 under "overrides" in package.json.',
  );
}

export const parseExtensions = (header: string): Extensions => ws().extension.parse(header);
export const formatExtensions = (extensions: Extensions): string => ws().extension.format(extensions);

/** The terms of compression: those that a server picks from offers, or that a client reads from a grant. */
export const acceptDeflate = (proposals: object[], options: {isServer: boolean}): object =>
  new (ws().PerMessageDeflate)(options).accept(proposals);

/** `sender` writes frames to `socket`. `receiver` takes the bytes that arrive, and emits what they hold. */
export function framersFor(
  socket: Socket,
  options: {isServer: boolean; maxPayload: number},
  compression: object | undefined,
): {sender: FrameSender; receiver: Writable} {
  const {Sender, Receiver, PerMessageDeflate} = ws();
  const deflate = compression && Object.assign(new PerMessageDeflate(options), {params: compression});
  const extensions = deflate ? {[DEFLATE]: deflate} : {};
  return {sender: new Sender(socket, extensions), receiver: new Receiver({...options, extensions})};
}
