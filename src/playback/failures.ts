import type {Snapshot} from '../matching/snapshot';
import {UNANSWERED} from '../matching/statuses';
import {errorResponse, type ProxyResponse} from '../message/response';
import type {Client} from '../pipeline/exchange';
import {monotonicNow} from '../support/clock';
import {asError, codeOf} from '../support/errors';
import {sleep} from '../support/timers';
import type {Capture} from './record/recording';
import {waitUntil} from './replay/pacing';

/** These come from the backend or the way there. A wrong certificate or option is for the user to mend instead. */
const BACKEND_FAILURE =
  /^(ECONN(REFUSED|RESET|ABORTED)|EPIPE|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH|ERR_HTTP2_STREAM_ERROR)$/;
/** How much longer than the recorded one a client may wait for an answer that never came. */
const UNANSWERED_GRACE_MS = 5000;

const CUT_DELAY_MS = 20;

/** The backend cannot have had the request. */
export const isUnsent = (error: unknown): boolean =>
  /^(ECONNREFUSED|ENOTFOUND|EAI_AGAIN|E(HOST|NET)UNREACH)$/.test(codeOf(error) ?? '');

/** A client that leaves sooner has not timed out, but changed its mind. */
const SHORTEST_TIMEOUT_MS = {connected: 30, connecting: 1000};

/** What to store for a call whose client waited so many milliseconds, in vain. */
export function responseForSilence(
  waited: number,
  stage: 'connected' | 'connecting',
): ProxyResponse | undefined {
  if (waited < SHORTEST_TIMEOUT_MS[stage]) return undefined;
  const text = 'Error: the backend did not answer before the client gave up';
  return {...errorResponse('upstream', text), status: UNANSWERED, statusText: 'Gateway Timeout'};
}

/** What to store for a call that failed before its head, so that it ends the same way on replay. */
export function responseForFailure(error: unknown): ProxyResponse | undefined {
  const {name, message} = asError(error);
  return BACKEND_FAILURE.test(codeOf(error) ?? '')
    ? errorResponse('upstream', `${name}: ${message}`)
    : undefined;
}

/** Fails as the recorded call did. Where its client gave up, this one is left to do so too. */
export async function replayFailure(snapshot: Snapshot, client: Client, isPaced: boolean): Promise<never> {
  const {wait, response, file} = snapshot;
  const isUnanswered = response.status === UNANSWERED;
  if (isUnanswered || isPaced)
    await waitUntil(monotonicNow(), wait + (isUnanswered ? UNANSWERED_GRACE_MS : 0), client.left);
  const text = Buffer.isBuffer(response.body) ? response.body.toString() : '';
  const [, name = 'Error', message = text] = /^(\w+): (.*)$/s.exec(text) ?? [];
  const stack = `${name}: ${message}\n    as remembered in ${file}; HCP_MODE=auto asks the backend again`;
  throw Object.assign(new Error(message), {name, stack});
}

/** Marks what came of a body as having ended in a failure. A length would make it look whole. */
export function asCut(capture: Capture): Capture {
  const headers = capture.response.headers
    .filter(name => name !== 'content-length')
    .append('x-hcp-error', 'cut');
  return {...capture, response: {...capture.response, headers}};
}

/** Plays what there is, and then fails as the backend did. */
export async function* thenCut(body: AsyncIterable<Buffer>, {file}: Snapshot): AsyncGenerator<Buffer> {
  yield* body;
  // Else the cut would take what was just sent with it.
  await sleep(CUT_DELAY_MS);
  throw new Error(`the backend broke off its answer, as remembered in ${file}`);
}
