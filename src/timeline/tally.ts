import type {RecordedResponse} from '../har/entry';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {isFailure, isOutage, isRefusal, isSuccess} from '../matching/statuses';
import {getOrCreate} from '../support/maps';

type Head = Pick<RecordedResponse, 'status' | 'headers'>;

/** An error is `bad` if it says more about the backend or the caller than about the request. */
type Count = Record<'good' | 'bad' | 'errors', number>;

/** The same for two requests that differ only in their ids. */
export const routeOf = ({method, resource, action = ''}: Key): string =>
  `${method} ${resource.replace(/(?<=\/)[^/]*\d[^/]*/g, '*')} ${action}`.trim();

/** Counts a scenario's answers by route, as its requests have other ids each time that it is recorded. */
export class Tally {
  readonly #counts = new Map<string, Count>();

  #endsInError?: string;

  /** Without `head`, no answer was stored. */
  note(key: Key, head?: Head): void {
    const count = this.#of(routeOf(key));
    if (!head || isFailure(head) || isOutage(head) || isRefusal(head)) count.bad++;
    else count[isSuccess(head) ? 'good' : 'errors']++;
    this.#endsInError = head && !isSuccess(head) ? routeOf(key) : undefined;
  }

  absorb(other: Tally): void {
    for (const [route, {good, bad, errors}] of other.#counts) {
      this.#of(route).good += good;
      this.#of(route).bad += bad;
      this.#of(route).errors += errors;
    }
  }

  /** A route that had a success in `entries`, and now has a failure, an outage or a refusal in its place. */
  setbackSince(entries: Snapshot[]): string | undefined {
    const before = Tally.#from(entries);
    return [...this.#counts].find(
      ([route, {good, bad}]) => good < before.#of(route).good && bad > before.#of(route).bad,
    )?.[0];
  }

  /** The route of the last answer, if that is an error where `entries` had a success. */
  lastErrorSince(entries: Snapshot[]): string | undefined {
    const route = this.#endsInError;
    const [was, now] = route ? [Tally.#from(entries).#of(route), this.#of(route)] : [];
    return was && now && now.good < was.good && now.errors > was.errors ? route : undefined;
  }

  static #from(entries: Snapshot[]): Tally {
    const tally = new Tally();
    for (const {key, response} of entries) tally.note(key, response);
    return tally;
  }

  #of(route: string): Count {
    return getOrCreate(this.#counts, route, () => ({good: 0, bad: 0, errors: 0}));
  }
}
