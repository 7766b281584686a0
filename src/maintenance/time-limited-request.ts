import {isWhole} from '../message/body';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {clearTimeout, setTimeout} from '../support/timers';
import {callEndedBy, type Upstream} from '../upstream/upstream';

export const DEFAULT_TIMEOUT_MS = 30_000;

/** Sends a request that has no client to give up on it, so it has a time limit even if `timeout` is 0. */
export async function sendWithTimeLimit(
  upstream: Upstream,
  request: ProxyRequest,
  signal: AbortSignal,
  timeout: number,
): Promise<ProxyResponse> {
  const limit = timeout || DEFAULT_TIMEOUT_MS;
  const call = callEndedBy(signal);
  const giveUpLater = (fault: string): NodeJS.Timeout =>
    setTimeout(() => {
      const message = `${fault} within ${limit} ms; check the backend, or set "timeout" to wait longer`;
      call.abort(Object.assign(new Error(message), {code: 'ETIMEDOUT'}));
    }, limit);

  const headTimer = giveUpLater('the backend did not answer');
  const response = await upstream.send(request, call.signal).finally(() => clearTimeout(headTimer));
  if (isWhole(response.body)) return response;

  // A stream that used to end may no longer do so, however lively it is.
  const isStream = isStreamType(mediaTypeOf(response.headers));
  async function* watched(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    const timer = giveUpLater(isStream ? 'the stream did not end' : 'no more of the body came');
    try {
      for await (const chunk of body) {
        if (!isStream) timer.refresh();
        yield chunk;
      }
    } finally {
      clearTimeout(timer);
      // Cut off, a body fails in Node's words, or even seems to end.
      call.signal.throwIfAborted();
    }
  }
  return {...response, body: watched(response.body)};
}
