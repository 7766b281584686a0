import type {Entry, RecordedRequest} from '../har/entry';
import type {Bindings} from '../matching/generated/bindings';
import {isPrecise, meansNow} from '../matching/generated/times';
import {type GeneratedValue, isMadeUp, passingTextOf} from '../matching/generated/value';
import type {Key} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import {EMPTY} from '../message/body';
import type {HeaderList} from '../message/headers';
import type {Transit} from '../pipeline/exchange';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import type {KeyedRequest} from './keyed-request';
import type {Scope} from './scope';

type IsFresh = (value: GeneratedValue) => boolean;

/** A recorded request, with those of its values that are to be paired. */
interface Counterpart {
  entry: Snapshot;
  values: readonly GeneratedValue[];
}

/** Finds the recorded request that a live one with generated values stands for, and gives it that one's key. */
export class Binder {
  /** Read once for each scope: what a run adds has values that are bound already. */
  readonly #alike = new WeakMap<Scope, Map<string, Snapshot[]>>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
  ) {}

  /** `key` is that of the request as it was sent. */
  bind(transit: Transit, scope: Scope, key: Key): KeyedRequest | Promise<KeyedRequest> {
    const keyed = {transit, scope, key, headers: transit.request.headers};
    if (this.#isSettled(keyed)) return this.#withHeadersBound(keyed);
    return this.keys
      .describe(transit.request)
      .then(request => this.#withHeadersBound(this.#settle(keyed, request)));
  }

  /** Those of a key's entries that may answer, though their passing values differ. */
  admitted({key, scope}: KeyedRequest, entries: Snapshot[]): Snapshot[] {
    if (!key.values.some(({isDropped}) => isDropped)) return entries;
    let admitted = withoutOtherFormat1(entries, key);
    for (const [i, {text, life, isDropped, instants}] of key.values.entries()) {
      if (life !== 'time' || !isDropped) continue;
      const isOld = !meansNow(instants, now());
      const isIssued = (isOld || isPrecise(text)) && scope.bindings.heard.has(text);
      const equal = admitted.filter(entry => entry.key.values[i]?.text === text);
      if (isIssued || (isOld && equal.length > 0)) admitted = equal;
    }
    return admitted;
  }

  /** Whether the request has its right key as it was sent. */
  #isSettled({scope, key}: KeyedRequest): boolean {
    const {bindings} = scope;
    if (!bindings.toRecordedRequest.isEmpty) return false;
    if (key.values.length === 0) return true;
    const counting = key.values.filter(({isDropped}) => !isDropped);
    if (
      counting.some(value => isMadeUp(value, now()) && (value.life === 'time' || !bindings.recordedOf(value)))
    )
      return false;
    return counting.every(({life}) => life === 'lasting') || this.#hasEntry(key, scope);
  }

  #hasEntry(key: Key, {folder}: Scope): boolean {
    return this.store.find(folder, key, now()).some(entry => entry.key.operation === key.operation);
  }

  #settle(keyed: KeyedRequest, request: RecordedRequest): KeyedRequest {
    const {scope, key: sent} = keyed;
    const {bindings} = scope;
    const time = now();
    const isFresh = bindings.freshAmong(sent.values, time);
    const alsoNow = new Set<string>();
    const keyAsRecorded = (): Key =>
      this.keys.keyOf(
        bindings.asRecorded(request),
        (text, instants) => alsoNow.has(text) || meansNow(instants, time),
        sent.secretsVersion,
      );

    const key = keyAsRecorded();
    const order = key.values.some(isFresh) ? bindings.count : undefined;
    const counterpart = this.#counterpartOf(key, scope, isFresh);
    for (const [i, value] of key.values.entries()) {
      const old = counterpart?.values[i] ?? value;
      if (isFresh(value)) bindings.bind(value, old);
      else if (value.life === 'time' && old.isDropped) alsoNow.add(value.text);
    }
    return {...keyed, key: counterpart ? keyAsRecorded() : key, order};
  }

  #counterpartOf(key: Key, scope: Scope, isFresh: IsFresh): Counterpart | undefined {
    const fresh = key.values.filter(isFresh);
    if (fresh.length === 0 && key.values.every(({life, isDropped}) => life !== 'time' || isDropped))
      return undefined;
    // A value that is the same as in the recording was not made up.
    if (this.#hasEntry(key, scope) && !fresh.some(value => scope.bindings.isClaimed(value))) return undefined;

    const known = this.#alike.get(scope) ?? this.#alike.set(scope, new Map()).get(scope)!;
    const likeness = key.likeness!;
    if (!known.has(likeness)) known.set(likeness, this.store.findKin(scope.folder, key, likeness));
    const alike = known.get(likeness)!.map(entry => ({entry, values: entry.key.values}));
    return closest(alike, key.values, scope, isFresh);
  }

  /** Headers outside the key may still choose among its entries, so their values are paired before that. */
  #withHeadersBound(keyed: KeyedRequest): KeyedRequest {
    const {scope, key, transit} = keyed;
    const {bindings} = scope;
    const {shaper} = this.keys;
    const sent = transit.request.headers;
    const {values} = shaper.generatedInHeaders(sent);
    if (values.length === 0 && bindings.toRecordedRequest.isEmpty) return keyed;

    const isFresh = bindings.freshAmong(values, now());
    if (values.some(isFresh)) {
      const live = shaper.generatedInHeaders(headersAsRecorded(sent, bindings));
      const alike = this.store.find(scope.folder, key, now()).flatMap(entry => {
        const old = shaper.generatedInHeaders(entry.request.headers);
        return old.likeness === live.likeness ? {entry, values: old.values} : [];
      });
      const counterpart = closest(alike, live.values, scope, isFresh);
      for (const [i, value] of live.values.entries())
        if (isFresh(value)) bindings.bind(value, counterpart?.values[i] ?? value);
    }
    return {...keyed, headers: headersAsRecorded(sent, bindings)};
  }
}

const headersAsRecorded = (headers: HeaderList, bindings: Bindings): HeaderList =>
  bindings.asRecorded({url: '', headers, body: EMPTY}).headers;

/** Of those that can be paired: the one with the most equal values, then the one that is due, then the first. */
function closest(
  alike: Counterpart[],
  live: readonly GeneratedValue[],
  {bindings, timeline}: Scope,
  isFresh: IsFresh,
): Counterpart | undefined {
  const time = now();
  const equalIn = ({values}: Counterpart): number =>
    live.filter(({text, isDropped}, i) => !isDropped && text === values[i]?.text).length;
  const isDue = ({entry}: Counterpart): number =>
    Number(entry.steps?.some(step => timeline.writes.history.fits(step)) ?? false);
  return alike
    .map(one => ({one, equal: equalIn(one), due: isDue(one)}))
    .sort((a, b) => b.equal - a.equal || b.due - a.due || inRecordedOrder(a.one.entry, b.one.entry))
    .find(({one}) => bindings.canPair(live, one.values, one.entry.startedAt, time, isFresh))?.one;
}

const inRecordedOrder = (a: Entry, b: Entry): number =>
  (a.order !== undefined && b.order !== undefined && a.order - b.order) || a.startedAt - b.startedAt;

/** The first release had a file for each id or signature, with nothing to order them by. */
function withoutOtherFormat1(entries: Snapshot[], key: Key): Snapshot[] {
  const older = entries.filter(({steps}) => !steps).map(entry => passingTextOf(entry.key.values));
  if (new Set(older).size <= 1) return entries;
  const own = passingTextOf(key.values);
  return entries.filter(entry => entry.steps || passingTextOf(entry.key.values) === own);
}
