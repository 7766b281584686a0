import type {Snapshot} from '../../matching/snapshot';
import {Membership} from '../../timeline/membership';
import {storedAnswer} from '../carrying/answer';
import {Sources} from '../carrying/sources';
import {callsInOrder, lastOf} from './order';

const pointOf = ({key, steps}: Snapshot): string =>
  [key.method, key.parent, key.action, steps?.[0].writes].join();

/** The points of a recording at which it sends an id that one of its writes gave. */
async function pointsWithIds(entries: Snapshot[]): Promise<Set<string>> {
  const [sources, points] = [new Sources(), new Set<string>()];
  for (const entry of callsInOrder(entries).map(lastOf)) {
    const answer = await storedAnswer(entry.response);
    if (sources.usesIn(entry, answer).some(({source}) => source.isId)) points.add(pointOf(entry));
    if (entry.key.kind !== 'read') sources.note(entry, answer);
  }
  return points;
}

/**
 * In the top folder, what the latest recording did not ask for may be another program's. It is an older recording's
 * if the latest has a request with a new id at the same point, or if it came after a write of which that is true.
 */
export async function supersededAmong(entries: Snapshot[]): Promise<Snapshot[]> {
  const asOneProgram = new Membership(entries, true);
  const unasked = entries.filter(entry => entry.steps && asOneProgram.isLeftOver(entry));
  if (unasked.length === 0) return [];
  const points = await pointsWithIds(entries.filter(entry => !unasked.includes(entry)));
  const superseded = unasked.filter(entry => points.has(pointOf(entry)));
  const writes = new Set(superseded.map(({write}) => write));
  const followsOne = ({steps}: Snapshot): boolean =>
    steps!.every(({recent}) => recent.some(tag => writes.has(tag.split('#')[0])));
  return unasked.filter(entry => superseded.includes(entry) || followsOne(entry));
}
