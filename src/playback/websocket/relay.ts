import type {WebSocketEvent} from '../../har/entry';
import {monotonicNow} from '../../support/clock';
import {within} from '../../support/timers';
import type {Frame, Peer} from './peer';

export const CLOSE_REPLY_MS = 1000;
/** For each message that a backend owes while it catches up. */
const CATCH_UP_MS = 5000;
const LONGEST_CONVERSATION = 64 * 1024 * 1024;

/** A live conversation between a client and its backend, written down as it goes. */
export class Relay {
  /** Undefined once the conversation has grown too long to keep. */
  events: WebSocketEvent[] | undefined = [];
  readonly #start = monotonicNow();
  #size = 0;

  constructor(private readonly backend: Peer) {}

  /** Brings the backend to where a replay has got, dropping the answers that the client already has. */
  async catchUp(played: {fromClient: boolean; frame: Frame}[]): Promise<void> {
    for (const {fromClient, frame} of played) {
      const actual = fromClient ? frame : await within(CATCH_UP_MS, this.backend.next());
      if (!actual || 'code' in actual)
        throw new Error('it did not repeat the messages that were already replayed');
      this.#note(fromClient, actual);
      if (fromClient) await this.backend.send(frame);
    }
  }

  /** Runs until either end closes. The client sees the close only after `save`. */
  async run(client: Peer, save: () => Promise<void>): Promise<void> {
    const {backend} = this;
    [client.partner, backend.partner] = [backend, client];
    const [clientClose, backendClose] = [
      this.#pump(client, backend, true),
      this.#pump(backend, client, false),
    ];
    const closer = await Promise.race([clientClose.then(() => client), backendClose.then(() => backend)]);
    if (closer === client) {
      await backend.send(await clientClose);
      const reply = await within(CLOSE_REPLY_MS, backendClose);
      await save();
      await client.send(reply ?? (await clientClose));
    } else {
      await save();
      await client.send(await backendClose);
      await backend.send((await within(CLOSE_REPLY_MS, clientClose)) ?? (await backendClose));
    }
  }

  async #pump(from: Peer, to: Peer, fromClient: boolean): Promise<Frame> {
    for (;;) {
      const frame = await from.next();
      this.#note(fromClient, frame);
      if ('code' in frame) return frame;
      await to.send(frame);
    }
  }

  #note(fromClient: boolean, frame: Frame): void {
    this.#size += frame.data.length + 200;
    if (this.#size > LONGEST_CONVERSATION) this.events = undefined;
    this.events?.push({fromClient, at: Math.round(monotonicNow() - this.#start), ...frame});
  }
}
