import {randomBytes, timingSafeEqual} from 'node:crypto';
import {once} from 'node:events';
import net from 'node:net';
import readline from 'node:readline';
import {ignore} from '../../message/body';
import {asError} from '../../support/errors';

/** Serves one connection. */
export interface Peer {
  answer(command: string, args: unknown[]): unknown;
  close(): void;
}

/** Takes lines of JSON, `[command, ...args]`, on loopback, and answers each in turn. The first line must be the token. */
export class ControlServer {
  readonly #token = randomBytes(16).toString('hex');
  readonly #peers = new Map<net.Socket, Peer | undefined>();
  readonly #server = net.createServer({noDelay: true}, socket => void this.#serve(socket).catch(ignore));

  constructor(private readonly newPeer: () => Peer) {}

  /** Gives `port:token`. */
  async listen(): Promise<string> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    return `${(this.#server.address() as net.AddressInfo).port}:${this.#token}`;
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#peers.keys()) this.#drop(socket);
  }

  async #serve(socket: net.Socket): Promise<void> {
    this.#peers.set(socket, undefined);
    socket.on('error', ignore).on('close', () => this.#drop(socket));
    for await (const line of readline.createInterface({input: socket})) {
      if (socket.destroyed) return;
      const peer = this.#peers.get(socket);
      if (peer) socket.write(`${JSON.stringify(await replyOf(peer, line))}\n`);
      else if (this.#isToken(line)) this.#peers.set(socket, this.newPeer());
      else socket.destroy();
    }
  }

  #isToken(line: string): boolean {
    const given = Buffer.from(line);
    return given.length === this.#token.length && timingSafeEqual(given, Buffer.from(this.#token));
  }

  #drop(socket: net.Socket): void {
    this.#peers.get(socket)?.close();
    this.#peers.delete(socket);
    socket.destroy();
  }
}

async function replyOf(peer: Peer, line: string): Promise<{result: unknown} | {error: string}> {
  try {
    const [command, ...args] = JSON.parse(line) as [string, ...unknown[]];
    return {result: (await peer.answer(command, args)) ?? null};
  } catch (error) {
    return {error: asError(error).message};
  }
}
