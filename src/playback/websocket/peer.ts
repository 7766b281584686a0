import type {Socket} from 'node:net';
import {StringDecoder} from 'node:string_decoder';
import type {HeaderList} from '../../message/headers';
import {
  acceptDeflate,
  DEFLATE,
  formatExtensions,
  framersFor,
  type FrameSender,
  parseExtensions,
  requireFraming,
} from '../../support/internals/ws';
import {setTimeout} from '../../support/timers';

requireFraming();

const LARGEST_MESSAGE = 100 * 1024 * 1024;
const LONGEST_REASON = 123;
const NO_CODE = 1005;
/** The connection ended without a close frame. */
export const DROPPED = 1006;

export type Frame = {binary: boolean; data: Buffer} | {code: number; data: Buffer};

/** The compression that a handshake's answer grants; false if it grants an extension that is not known here. */
export function grantedCompression(answer: HeaderList): object | undefined | false {
  try {
    const {[DEFLATE]: granted, ...others} = parseExtensions(answer.get('sec-websocket-extensions') ?? '');
    return Object.keys(others).length === 0 && granted && acceptDeflate(granted, {isServer: false});
  } catch {
    return !answer.has('sec-websocket-extensions') && undefined;
  }
}

/** The header value that accepts a client's offer of compression, if it makes one. */
export function acceptCompression(request: HeaderList): string | undefined {
  try {
    const offers = parseExtensions(request.get('sec-websocket-extensions') ?? '')[DEFLATE];
    return formatExtensions({[DEFLATE]: [acceptDeflate(offers, {isServer: true})]});
  } catch {
    return undefined;
  }
}

/** One end of a WebSocket, as messages. It reads no further while one waits to be taken. */
export class Peer {
  /** Where pings and pongs go. Without one, pings are answered here. */
  partner?: Peer;
  observer?: (isIncoming: boolean, frame: Frame) => void;
  /** Why its frames could not be read, which counts as a dropped connection. */
  fault?: string;
  #onClose!: (closed: true) => void;
  /** Resolves once its close is known, even behind messages that still wait. */
  readonly closed = new Promise<true>(resolve => (this.#onClose = resolve));
  readonly #sender: FrameSender;
  readonly #waiting: Frame[] = [];
  #wake?: () => void;
  #parsing = false;
  #closeSent = false;

  constructor(
    private readonly socket: Socket,
    /** Who is at the other end. */
    private readonly role: 'client' | 'backend',
    private readonly compression: object | undefined,
  ) {
    const options = {isServer: role === 'client', maxPayload: LARGEST_MESSAGE};
    const {sender, receiver} = framersFor(socket, options, compression);
    this.#sender = sender;
    const dropped = (): void => this.#add({code: DROPPED, data: Buffer.alloc(0)});
    receiver
      .on('message', (data: Buffer, binary: boolean) => this.#add({binary, data}))
      .on('conclude', (code: number, data: Buffer) => this.#add({code, data}))
      .on('ping', (data: Buffer) =>
        this.partner ? this.partner.#control('ping', data) : this.#control('pong', data),
      )
      .on('pong', (data: Buffer) => this.partner && this.partner.#control('pong', data))
      .on('error', error => {
        this.fault ??= `the ${role} sent what could not be read (${error.message})`;
        dropped();
      })
      .on('finish', dropped);
    socket.on('data', (chunk: Buffer) => {
      if (receiver.writableEnded) return;
      this.#parsing = true;
      socket.pause();
      receiver.write(chunk, () => {
        this.#parsing = false;
        this.#readOn();
      });
    });
    const onEnd = (): void => void receiver.end();
    socket.on('end', onEnd).on('close', onEnd).resume();
    if (socket.destroyed || socket.readableEnded) onEnd();
  }

  /** The next message, or the close; then the close again. Only one call may wait at a time. */
  async next(): Promise<Frame> {
    while (this.#waiting.length === 0) await new Promise<void>(resolve => (this.#wake = resolve));
    const frame = 'code' in this.#waiting[0] ? this.#waiting[0] : this.#waiting.shift()!;
    this.#readOn();
    return frame;
  }

  /** Resolves once the frame has left, or the socket is gone. */
  send(frame: Frame): Promise<void> {
    const {socket} = this;
    const mask = this.role === 'backend';
    if (this.#closeSent || !socket.writable) return Promise.resolve();
    this.observer?.(false, frame);
    return new Promise(resolve => {
      const done = (): void => {
        socket.off('close', done);
        resolve();
      };
      socket.on('close', done);
      if ('binary' in frame)
        return this.#sender.send(
          frame.data,
          {binary: frame.binary, compress: this.compression !== undefined, fin: true, mask},
          done,
        );
      this.#closeSent = true;
      if (frame.code === DROPPED) socket.destroySoon();
      else
        this.#sender.close(
          frame.code === NO_CODE ? undefined : frame.code,
          // The decoder holds back a character that the cut has split.
          Buffer.from(new StringDecoder().write(frame.data.subarray(0, LONGEST_REASON))),
          mask,
          done,
        );
    });
  }

  /** Ends the connection. The other end may still answer a close frame, for a moment. */
  end(): void {
    this.socket.removeAllListeners('data').resume().end();
    setTimeout(() => this.socket.destroy(), 1000).unref();
  }

  #readOn(): void {
    if (!this.#parsing && this.#waiting.length === 0) this.socket.resume();
  }

  #control(kind: 'ping' | 'pong', data: Buffer): void {
    if (!this.#closeSent && this.socket.writable) this.#sender[kind](data, this.role === 'backend');
  }

  #add(frame: Frame): void {
    if (!this.#waiting.some(earlier => 'code' in earlier)) this.observer?.(true, frame);
    this.#waiting.push(frame);
    if ('code' in frame) this.#onClose(true);
    this.#wake?.();
  }
}
