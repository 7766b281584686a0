import type {Entry} from '../../../har/entry';
import {parseDate} from '../../../support/clock';

/** What has less left may lapse during a test. SDKs also renew credentials up to 15 minutes early. */
const MARGIN_MS = 20 * 60_000;
/** A Date header that is further off is a cache's or a fixture's, not the backend's clock. */
const LARGEST_SKEW_MS = 5 * 60_000;

/** Decides which lifetimes of one answer move, and notes how long those decisions hold. */
export class Age {
  /** When the answer has to be worked out again. */
  holdsUntil = Infinity;
  readonly #seconds: number;
  readonly #recordedAt: number;

  constructor(
    {startedAt, wait, receive, response}: Entry,
    private readonly now: number,
  ) {
    const answeredAt = startedAt + wait;
    // From the answer's end and rounded down, so that nothing is issued in the future.
    this.#seconds = Math.max(0, Math.floor((now - answeredAt - receive) / 1000));
    // A backend whose clock is ahead ends a session with its own "now".
    const lead = parseDate(response.headers.get('date') ?? '') - answeredAt;
    this.#recordedAt = answeredAt + (lead > 0 && lead < LARGEST_SKEW_MS ? lead : 0);
  }

  /** The seconds by which to move what expires at that time. 0 if it was dead already, or has long enough left. */
  shiftFor(expiresAt: number): number {
    const lifetime = expiresAt - this.#recordedAt;
    if (!(lifetime > 0)) return 0;
    const dueAt = expiresAt - Math.min(MARGIN_MS, lifetime / 2);
    const shift = this.now < dueAt ? 0 : this.#seconds;
    this.holdsUntil = Math.min(this.holdsUntil, dueAt + shift * 1000);
    return shift;
  }
}
