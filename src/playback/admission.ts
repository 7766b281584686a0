import type {Entry} from '../har/entry';
import {haveSameDistances} from '../matching/generated/distances';
import {isPrecise, meansNow} from '../matching/generated/times';
import {passingTextOf} from '../matching/generated/value';
import type {Snapshot} from '../matching/snapshot';
import {now} from '../support/clock';
import {getOrCreate} from '../support/maps';
import type {KeyedRequest} from './keyed-request';
import type {Scope} from './scope';

export const inRecordedOrder = (a: Entry, b: Entry): number =>
  (a.order !== undefined && b.order !== undefined && a.order - b.order) || a.startedAt - b.startedAt;

/** Passing values are not in the key, yet some of them keep an entry of that key from answering. */
export class Admission {
  readonly #fileOf = new WeakMap<KeyedRequest, string>();
  readonly #hadTheirTurn = new WeakMap<Scope, Set<string>>();

  among(keyed: KeyedRequest, entries: Snapshot[]): Snapshot[] {
    const {key, scope, distances = {}} = keyed;
    if (!key.values.some(({isDropped}) => isDropped)) return entries;
    let admitted = withoutOtherFormat1(entries, keyed).filter(entry =>
      haveSameDistances({values: key.values, distances}, entry),
    );
    // A time that the backend has handed out is data, however recent.
    for (const [i, {text, life, isDropped, instants}] of key.values.entries()) {
      if (life !== 'time' || !isDropped) continue;
      const isOld = !meansNow(instants, now());
      const isIssued = (isOld || isPrecise(text)) && scope.bindings.heard.has(text);
      const equal = admitted.filter(entry => entry.key.values[i]?.text === text);
      if (isIssued || (isOld && equal.length > 0)) admitted = equal;
    }
    return key.kind === 'read' ? this.#ofOneFile(keyed, admitted) : admitted;
  }

  /** A poll that was recorded before its time was named as generated has a file for each turn, and no count. */
  #ofOneFile(keyed: KeyedRequest, entries: Snapshot[]): Snapshot[] {
    const {scope} = keyed;
    const {history} = scope.timeline.writes;
    const due = entries.filter(({steps}) => steps?.some(step => history.fits(step)));
    const files = [...new Set(due.sort(inRecordedOrder).map(({file}) => file))];
    if (files.length < 2) return entries;
    if (!this.#fileOf.has(keyed)) {
      const done = getOrCreate(this.#hadTheirTurn, scope, () => new Set());
      const next = files.find(file => !done.has(file + history.digest)) ?? files.at(-1)!;
      done.add(next + history.digest);
      this.#fileOf.set(keyed, next);
    }
    return entries.filter(({file}) => file === this.#fileOf.get(keyed));
  }
}

/** The first release had a file for each id, time or signature, with nothing to order them by. */
function withoutOtherFormat1(entries: Snapshot[], {key}: KeyedRequest): Snapshot[] {
  const older = entries.filter(({steps}) => !steps).map(entry => passingTextOf(entry.key.values));
  if (new Set(older).size <= 1) return entries;
  const own = passingTextOf(key.values);
  return entries.filter(entry => entry.steps || passingTextOf(entry.key.values) === own);
}
