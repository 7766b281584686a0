import type {RecordedRequest} from '../har/entry';
import type {Bindings} from '../matching/generated/bindings';
import {secondsFrom} from '../matching/generated/distances';
import {meansNow} from '../matching/generated/times';
import {type GeneratedValue, isMadeUp} from '../matching/generated/value';
import type {Key} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import {EMPTY} from '../message/body';
import type {HeaderList} from '../message/headers';
import type {Transit} from '../pipeline/exchange';
import type {SnapshotStore} from '../store/snapshot-store';
import {BoundedCache} from '../support/bounded-cache';
import {now} from '../support/clock';
import {getOrCreate} from '../support/maps';
import {inRecordedOrder} from './admission';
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
  /** A time that a program took once and sends again and again is no further from now for that. */
  readonly #firstDistances = new BoundedCache<string, number>(4000);

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
  ) {}

  /** `key` is that of the request as it was sent. */
  bind(transit: Transit, scope: Scope, key: Key): KeyedRequest | Promise<KeyedRequest> {
    const keyed = {transit, scope, key, headers: transit.request.headers};
    if (this.#isSettled(keyed)) return this.#completed(keyed);
    return this.keys
      .describeForKey(transit.request)
      .then(request => this.#completed(this.#settle(keyed, request)));
  }

  #completed(keyed: KeyedRequest): KeyedRequest {
    const {values} = keyed.key;
    if (values.length > 0) keyed.order = keyed.scope.bindings.requests++;
    for (const {text, isDropped, instants} of values) {
      if (!isDropped || !instants) continue;
      const first =
        this.#firstDistances.get(text) ?? this.#firstDistances.set(text, secondsFrom(now(), instants));
      (keyed.distances ??= {})[text] = first;
    }
    return this.#withHeadersBound(keyed);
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
    const counterpart = this.#counterpartOf(key, scope, isFresh);
    for (const [i, value] of key.values.entries()) {
      const old = counterpart?.values[i] ?? value;
      if (isFresh(value)) bindings.bind(value, old);
      else if (value.life === 'time' && old.isDropped) alsoNow.add(value.text);
    }
    return {...keyed, key: counterpart ? keyAsRecorded() : key};
  }

  #counterpartOf(key: Key, scope: Scope, isFresh: IsFresh): Counterpart | undefined {
    const fresh = key.values.filter(isFresh);
    if (fresh.length === 0 && key.values.every(({life, isDropped}) => life !== 'time' || isDropped))
      return undefined;
    // A value that is the same as in the recording was not made up, unless it is a write's and may be so by chance.
    const isInDoubt = fresh.some(
      value => scope.bindings.isClaimed(value) || (key.kind !== 'read' && mayRecur(value)),
    );
    if (!isInDoubt && this.#hasEntry(key, scope)) return undefined;

    const known = getOrCreate(this.#alike, scope, () => new Map());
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

/** Fake data is drawn from short lists. */
const mayRecur = ({text}: GeneratedValue): boolean => text.length < 12 || !/\d/.test(text);

/** Of those that can be paired: the one with the most equal ids, then one that is due, with equal values, and the first. */
function closest(
  alike: Counterpart[],
  live: readonly GeneratedValue[],
  {bindings, timeline}: Scope,
  isFresh: IsFresh,
): Counterpart | undefined {
  const time = now();
  const equalIn = ({values}: Counterpart): GeneratedValue[] =>
    live.filter(({text, isDropped}, i) => !isDropped && text === values[i]?.text);
  const isDue = ({entry}: Counterpart): number =>
    Number(entry.steps?.some(step => timeline.writes.history.fits(step)) ?? false);
  return alike
    .map(one => {
      const equal = equalIn(one);
      return {one, ids: equal.filter(value => !mayRecur(value)).length, due: isDue(one), equal: equal.length};
    })
    .sort(
      (a, b) =>
        b.ids - a.ids || b.due - a.due || b.equal - a.equal || inRecordedOrder(a.one.entry, b.one.entry),
    )
    .find(({one}) => bindings.canPair(live, one.values, one.entry.startedAt, time, isFresh))?.one;
}
