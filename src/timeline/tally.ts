import type {RecordedResponse} from '../har/entry';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import {isFailure, isOutage, isRefusal, isSuccess} from '../matching/statuses';

type Head = Pick<RecordedResponse, 'status' | 'headers'>;

/** The same for two requests that differ only in their ids. */
export const routeOf = ({method, resource, action = ''}: Key): string =>
  `${method} ${resource.replace(/(?<=\/)[^/]*\d[^/]*/g, '*')} ${action}`.trim();

/** Counts a scenario's answers by route, as its requests have other ids each time that it is recorded. */
export class Tally {
  readonly #counts = new Map<string, {good: number; bad: number}>();

  /** Without `head`, no answer was stored. */
  note(key: Key, head?: Head): void {
    const count = this.#of(routeOf(key));
    if (!head || isFailure(head) || isOutage(head) || isRefusal(head)) count.bad++;
    else if (isSuccess(head)) count.good++;
  }

  absorb(other: Tally): void {
    for (const [route, {good, bad}] of other.#counts) {
      this.#of(route).good += good;
      this.#of(route).bad += bad;
    }
  }

  /** A route that had a success in `entries`, and now has a failure, an outage or a refusal in its place. */
  setbackSince(entries: Snapshot[]): string | undefined {
    const before = new Tally();
    for (const {key, response} of entries) before.note(key, response);
    return [...this.#counts].find(
      ([route, {good, bad}]) => good < before.#of(route).good && bad > before.#of(route).bad,
    )?.[0];
  }

  #of(route: string): {good: number; bad: number} {
    return this.#counts.get(route) ?? this.#counts.set(route, {good: 0, bad: 0}).get(route)!;
  }
}
