import type {Snapshot} from '../matching/snapshot';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import {isUnit, Membership} from '../timeline/membership';
import {scenariosOf} from '../timeline/scenarios';

const scopesOf = (store: SnapshotStore, snapshots: Snapshot[]): string[] => [
  ...new Set(snapshots.map(({file}) => store.scopeOf(file))),
];

/** By `ref`: when each snapshot expires. A scope with a write in it does so with the first of its entries. */
export function expiryTimes(
  store: SnapshotStore,
  snapshots: Snapshot[],
  ttlOf: (snapshot: Snapshot) => number,
): Map<string, number> {
  const times = new Map<string, number>();
  const timeOf = (entry: Snapshot, checkedAt: number): number =>
    checkedAt === -Infinity || entry.isPartial ? now() : checkedAt + ttlOf(entry);
  for (const entry of snapshots) times.set(entry.ref, timeOf(entry, entry.checkedAt));
  for (const scope of scopesOf(store, snapshots)) {
    const entries = store.entriesIn(scope);
    const membership = new Membership(entries, scope !== '');
    for (const entry of entries) times.set(entry.ref, timeOf(entry, membership.checkedAt(entry)));
    const members = isUnit(entries, scope !== '')
      ? entries.filter(entry => !membership.isLeftOver(entry))
      : [];
    const first = members.reduce((time, {ref}) => Math.min(time, times.get(ref)!), Infinity);
    for (const {ref} of members) times.set(ref, first);
  }
  return times;
}

/** Marks them as expired, and the rest of their scenarios, which would else replay first. Gives the number of those. */
export function expireWithScenarios(store: SnapshotStore, snapshots: Snapshot[]): number {
  const chosen = new Set(snapshots.map(({ref}) => ref));
  const others = scopesOf(store, snapshots)
    .flatMap(scope => scenariosOf(store.entriesIn(scope), scope !== ''))
    .filter(
      scenario =>
        new Set(scenario.map(({file}) => file)).size > 1 && scenario.some(({ref}) => chosen.has(ref)),
    )
    .flat()
    .filter(({ref}) => !chosen.has(ref));
  for (const snapshot of [...snapshots, ...others]) store.noteAge(snapshot, 'expired');
  return others.length;
}
