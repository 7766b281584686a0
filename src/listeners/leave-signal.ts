import type {Client} from '../pipeline/exchange';

/** A client's `left`. Make it on demand: an AbortController costs a good part of a replay. */
export function leaveSignalOf(client: Pick<Client, 'onLeave'>): AbortSignal {
  const controller = new AbortController();
  client.onLeave(() => controller.abort(new Error('the client closed the connection')));
  return controller.signal;
}
