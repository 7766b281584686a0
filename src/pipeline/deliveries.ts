import {ignore} from '../message/body';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import type {ProxyResponse} from '../message/response';
import {within} from '../support/timers';
import type {Client} from './exchange';

/** The less a body is expected to end, the less it holds up `stop()`. A mocha hook has two seconds. */
function graceOf({headers}: ProxyResponse): number {
  if (headers.has('content-length')) return 500;
  return isStreamType(mediaTypeOf(headers)) ? 20 : 200;
}

interface Delivery {
  client: Client;
  response: ProxyResponse;
  sending: Promise<void>;
}

/** The bodies on their way to clients. A program may read one only after it has stopped the proxy. */
export class Deliveries {
  readonly #open = new Set<Delivery>();

  get clients(): Client[] {
    return [...this.#open].map(({client}) => client);
  }

  /** Settles as `sending` does. */
  async follow(client: Client, response: ProxyResponse, sending: Promise<void>): Promise<void> {
    if (response.upgraded) return sending;
    const delivery = {client, response, sending};
    this.#open.add(delivery);
    try {
      await sending;
    } finally {
      this.#open.delete(delivery);
    }
  }

  /** Gives each a moment to end. */
  async finish(): Promise<void> {
    const endOf = ({client, sending}: Delivery): Promise<void> =>
      Promise.race([sending.catch(ignore), new Promise<void>(resolve => client.onLeave(resolve))]);
    await Promise.all([...this.#open].map(one => within(graceOf(one.response), endOf(one))));
  }
}
