import type {Step} from '../har/entry';
import {issuedBy, sentBy, withAnyNoun} from '../matching/issued';
import type {Key} from '../matching/key';
import type {Snapshot} from '../matching/snapshot';
import type {History} from './history';
import type {PlacedAnswer} from './question';
import {routeOf} from './tally';
import type {Outcome} from './ties';

/* A new recording of a scenario takes over the places of the old one, though its requests and its neighbours differ. */

/**
 * The old writes that sent what the backend had given out. Each comes back with another id or token, and so under
 * another key. It keeps its name in the history, or no later step, of any scenario, would be found again.
 */
export class ChangingWrites {
  readonly #unclaimed: Set<Snapshot>;

  constructor(entries: Snapshot[]) {
    const issued = new Set(
      entries.flatMap(entry => [...issuedBy(entry)]).flatMap(value => [value, withAnyNoun(value) ?? value]),
    );
    const sendsIssued = ({request}: Snapshot): boolean =>
      [...sentBy(request)].some(value => issued.has(value) || issued.has(withAnyNoun(value) ?? value));
    const writes = entries.filter(entry => entry.write && entry.steps && sendsIssued(entry));
    this.#unclaimed = new Set(writes.sort((a, b) => a.steps![0].writes - b.steps![0].writes));
  }

  claim(key: Key, history: History): string | undefined {
    const alike = [...this.#unclaimed].filter(
      old => routeOf(old.key) === routeOf(key) && !history.has(`${old.write}#1`),
    );
    const old = alike.find(({steps}) => steps!.some(step => history.fits(step))) ?? alike[0];
    this.#unclaimed.delete(old);
    return old?.write;
  }
}

/**
 * In the top folder, a step also names the writes of other scenarios, which change as tests are added or left out. A
 * read that stood after the same writes of its own scenario gets the new answers, or it would keep the old ids for ever.
 * Gives the entries whose steps change; one that is left with none is to go.
 */
export function stepsHandedOver(
  {before, added, confirmed, unasked}: Outcome,
  spellingOf: (entry: Snapshot) => string,
): Map<Snapshot, Step[]> {
  const ownWrites = new Set([...before, ...added].map(({write}) => write));
  const anchorOf = ({entry, step}: PlacedAnswer): string =>
    JSON.stringify([
      entry.file,
      spellingOf(entry),
      step.near,
      step.recent.find(tag => ownWrites.has(tag.split('#')[0])),
    ]);
  const answersOf = (entries: Snapshot[]): PlacedAnswer[] =>
    entries.flatMap(entry =>
      entry.key.kind === 'read' && !entry.conversation
        ? (entry.steps ?? []).map(step => ({entry, step}))
        : [],
    );

  const asked = answersOf([...added, ...confirmed]);
  const seriesAt = new Map<string, PlacedAnswer[]>();
  for (const answer of asked) {
    const series = seriesAt.get(anchorOf(answer)) ?? [];
    if (series.every(({step}) => step.history === answer.step.history))
      seriesAt.set(anchorOf(answer), [...series, answer]);
  }
  const changes = new Map<Snapshot, Step[]>();
  const stepsOf = (entry: Snapshot): Step[] => changes.get(entry) ?? entry.steps!;
  const filled = new Set(asked.map(answer => anchorOf(answer) + answer.step.history));
  for (const old of answersOf(unasked)) {
    const series = seriesAt.get(anchorOf(old));
    const place = anchorOf(old) + old.step.history;
    // With no new answer, the old one would not be out of step, and git stays clean.
    if (!series || added.length === 0) continue;
    changes.set(
      old.entry,
      stepsOf(old.entry).filter(step => step !== old.step),
    );
    for (const {entry, step} of filled.has(place) ? [] : series)
      changes.set(entry, [...stepsOf(entry), {...old.step, repeat: step.repeat}]);
    filled.add(place);
  }
  return changes;
}
