import http from 'node:http';
import type {Duplex} from 'node:stream';
import {monotonicNow} from '../support/clock';
import {dropFromAgent} from '../support/internals/agents';
import {nextTurn} from '../support/timers';
import {type Destination, type Dialer, poolNameOf} from './dialer';

/** No server's idle time-out is this short, so it will not close the connection under a request. */
const SURELY_OPEN_MS = 1000;

export type Options = http.RequestOptions & {destination: Destination; servername?: string};

/** What a backend sends on an idle connection would be read as its answer to the next request. */
function dropConnection(this: Duplex): void {
  dropFromAgent(this);
}

export class DialingAgent extends http.Agent {
  readonly #idleSince = new WeakMap<Duplex, number>();

  constructor(
    private readonly dialer: Dialer,
    private readonly reuse: boolean,
  ) {
    // Told to close, a backend that answers early would reset the upload, and its answer would be lost.
    super({keepAlive: true});
  }

  override keepSocketAlive(socket: Duplex): boolean {
    if (!this.reuse) return false;
    this.#idleSince.set(socket, monotonicNow());
    socket.on('data', dropConnection);
    // It says whether the backend's Keep-Alive header leaves any time, though its type does not.
    return super.keepSocketAlive(socket) as unknown as boolean;
  }

  override reuseSocket(socket: Duplex, request: http.ClientRequest): void {
    super.reuseSocket(socket.off('data', dropConnection), request);
  }

  /** Leaves only the idle connections that a request which cannot be repeated may take, right now. */
  async dropDoubtful(destination: Destination): Promise<void> {
    const idle = (): Duplex[] => [...(this.freeSockets[poolNameOf(destination)] ?? [])];
    if (idle().length === 0) return;
    // A close that has arrived is noticed once the event loop has polled, which takes two turns.
    await nextTurn();
    await nextTurn();
    for (const socket of idle())
      if (
        socket.readableEnded ||
        !socket.writable ||
        monotonicNow() - this.#idleSince.get(socket)! > SURELY_OPEN_MS
      )
        dropFromAgent(socket);
  }

  override getName({destination}: Options): string {
    return poolNameOf(destination);
  }

  override createConnection(
    {destination}: Options,
    done?: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    this.dialer.connect({protocols: ['http/1.1'], ...destination}).then(
      // Node writes a head that has Expect in the default encoding.
      socket => done!(null, socket.setDefaultEncoding('latin1')),
      (error: Error) => done!(error, undefined as never),
    );
  }
}
