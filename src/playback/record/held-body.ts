import type {Snapshot} from '../../matching/snapshot';
import {isWhole, type WholeBody} from '../../message/body';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import type {ProxyResponse} from '../../message/response';
import {MEMORY_LIMIT} from '../../message/spool';
import {monotonicNow} from '../../support/clock';
import {within} from '../../support/timers';

/** For a body of no stated length that may be one which its client reads as it comes. */
const BRIEF_HOLD_MS = 100;
/** A document that took longer than this was sent bit by bit on purpose. */
const SLOWEST_DOCUMENT_MS = 1000;

function holdTimeOf({headers}: ProxyResponse, {response, receive}: Snapshot): number {
  const length = Number(headers.get('content-length'));
  if (!Number.isNaN(length)) return length <= MEMORY_LIMIT ? Infinity : 0;
  const type = mediaTypeOf(headers);
  if (isStreamType(type) || response.open || receive > SLOWEST_DOCUMENT_MS) return 0;
  if (/(json|xml|html)$/.test(type)) return Infinity;
  return response.chunks ? 0 : BRIEF_HOLD_MS;
}

/**
 * Once a head has gone out, it is too late to fall back on `standby`. So it waits for the body where that does the
 * client no harm. Gives the response, and its body if that has ended.
 */
export async function withBodyHeld(
  response: ProxyResponse,
  standby: Snapshot | undefined,
): Promise<[ProxyResponse, WholeBody?]> {
  const {headers, body} = response;
  if (isWhole(body)) return [response, body];
  const holdTime = standby ? holdTimeOf(response, standby) : 0;
  if (holdTime === 0) return [response];

  const endsAt = monotonicNow() + holdTime;
  const pieces: Buffer[] = [];
  const rest = body[Symbol.asyncIterator]();
  let next = rest.next();
  let size = 0;
  for (
    let step;
    size <= MEMORY_LIMIT && (step = await within(endsAt - monotonicNow(), next));
    next = rest.next()
  ) {
    if (step.done) {
      const whole = Buffer.concat(pieces);
      return [{...response, body: headers.has('content-length') ? whole : resumed()}, whole];
    }
    pieces.push(step.value);
    size += step.value.length;
  }
  // Until it is read on, nothing else hears of a failure.
  next.catch(() => {});
  return [{...response, body: resumed()}];

  async function* resumed(): AsyncGenerator<Buffer> {
    yield* pieces;
    try {
      for (let step; !(step = await next).done; next = rest.next()) yield step.value;
    } finally {
      await rest.return?.();
    }
  }
}
