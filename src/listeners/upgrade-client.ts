import {type IncomingMessage, ServerResponse} from 'node:http';
import {http1HeadOf, type ProxyResponse} from '../message/response';
import type {Client} from '../pipeline/exchange';
import {answerLastOn} from '../support/internals/http1-server';
import {Http1Client} from './http1-client';

/** Answers a request to switch protocols. Node has let go of its socket by now. */
export class UpgradeClient implements Client {
  readonly #outgoing: ServerResponse;
  readonly #ordinary: Http1Client;

  constructor(
    readonly incoming: IncomingMessage,
    private readonly afterRequest = incoming.socket,
  ) {
    this.#outgoing = new ServerResponse(incoming);
    this.#ordinary = new Http1Client(incoming, this.#outgoing);
    incoming.socket.once('end', this.#onEarlyEnd);
  }

  get left(): AbortSignal {
    return this.#ordinary.left;
  }

  onLeave(listener: () => void): void {
    this.#ordinary.onLeave(listener);
  }

  send(response: ProxyResponse): void | Promise<void> {
    const {socket} = this.incoming;
    if (response.upgraded) {
      socket.off('end', this.#onEarlyEnd).write(http1HeadOf(response), 'latin1');
      return response.upgraded(this.afterRequest);
    }
    answerLastOn(socket, this.#outgoing);
    return this.#ordinary.send(response);
  }

  reset(): void {
    this.#ordinary.reset();
  }

  readonly #onEarlyEnd = (): void => void this.incoming.socket.destroy();
}
