import type {ProxyRequest} from '../message/request';
import {errorResponse} from '../message/response';
import type {Client} from '../pipeline/exchange';
import {asError} from '../support/errors';
import type {Upstream} from '../upstream/upstream';

/** Passes a request on as if the client had gone direct: no rule, snapshot or report sees it. */
export async function bypass(request: ProxyRequest, client: Client, upstream: Upstream): Promise<void> {
  const response = await upstream.send(request, client.left).catch((error: unknown) => {
    const {name, message} = asError(error);
    return errorResponse('upstream', `${name}: ${message}`);
  });
  try {
    await client.send(response);
  } catch {
    // The client has its response cut short, as the backend left it.
  }
}
