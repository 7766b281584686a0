import {rpcEndpointOf} from '../../../matching/key';
import type {RequestKeys} from '../../../matching/request-keys';
import type {Snapshot} from '../../../matching/snapshot';
import type {SnapshotStore} from '../../../store/snapshot-store';
import {getOrCreate} from '../../../support/maps';
import type {Turn} from '../../../timeline/turn';
import {closestAnswered} from '../../../timeline/warnings';
import type {KeyedRequest} from '../../keyed-request';
import type {Scope} from '../../scope';
import {callsIn, type RecordedCall, responseTo, type RpcCall} from './calls';
import {type Consider, Endpoint} from './endpoint';

/** An answer that was put together, as if it had been recorded. */
export interface Composed {
  entry: Snapshot;
  warnings: string[];
}

interface Plan {
  picks: Map<RpcCall, RecordedCall>;
  /** The entries of its writes. */
  writing: Snapshot[];
  /** Reads that were recorded only after other writes. */
  doubtful: RecordedCall[];
}

/**
 * Clients such as ethers batch whatever JSON-RPC calls come within a few milliseconds, and cache some, so the batches
 * of a replay are not those of its recording. This answers such a request call by call.
 */
export class RpcBatches {
  readonly #endpoints = new WeakMap<Scope, Map<string, Endpoint>>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
  ) {}

  /** For every JSON-RPC entry that answers as a whole. */
  noteReplayed(keyed: KeyedRequest, entry: Snapshot): void {
    const endpoint = this.#endpointOf(keyed);
    endpoint.reached = Math.max(endpoint.reached, entry.startedAt);
  }

  /** Undefined unless every call has a reply. With `isLastResort`, the closest will do for a read, with a warning. */
  async compose(
    keyed: KeyedRequest,
    isLastResort: boolean,
    consider: Consider,
  ): Promise<Composed | undefined> {
    const {timeline, bindings} = keyed.scope;
    const endpoint = this.#endpointOf(keyed);
    if (endpoint.calls.length === 0 || timeline.writes.anywhere.sentLive > 0) return undefined;
    const request = bindings.asRecorded(await this.keys.describe(keyed.transit.request));
    const calls = callsIn(request);
    const plan = calls.length > 0 && planFor(calls, endpoint, consider);
    if (!plan || (plan.doubtful.length > 0 && !isLastResort)) return undefined;

    const latest = timeline.writes.history.latest?.label;
    const warnings = plan.doubtful.map(({entry}) => closestAnswered(latest, entry.steps![0].after, entry));
    for (const entry of plan.writing.filter(({ref}) => !endpoint.started.has(ref))) {
      endpoint.started.add(entry.ref);
      warnings.push(...timeline.replay(consider(entry)));
    }
    for (const pick of plan.picks.values()) pick.isServed = true;
    // The next run may group its calls in yet another way.
    for (const {entry} of endpoint.calls) this.store.usedFiles.add(entry.file);

    const picks = calls.map((call): [RpcCall, RecordedCall] => [call, plan.picks.get(call)!]);
    const like = plan.writing[0] ?? picks[0][1].entry;
    return {entry: {...like, key: keyed.key, response: responseTo(request, picks, like)}, warnings};
  }

  #endpointOf({scope, key}: KeyedRequest): Endpoint {
    const all = getOrCreate(this.#endpoints, scope, () => new Map());
    if (!all.has(key.url)) {
      const read = (): Snapshot[] => this.store.findKin(scope.folder, key, rpcEndpointOf(key)!);
      all.set(key.url, new Endpoint(scope.timeline.writes.history, read));
    }
    return all.get(key.url)!;
  }
}

/** Changes nothing yet, as one call without a reply spoils it all. */
function planFor(calls: RpcCall[], endpoint: Endpoint, considerAnew: Consider): Plan | undefined {
  const turns = new Map<string, Turn>();
  const consider: Consider = entry => getOrCreate(turns, entry.key.id, () => considerAnew(entry));
  const picks = new Map<RpcCall, RecordedCall>();
  for (const call of calls.filter(({isWrite}) => isWrite)) {
    const unpicked = endpoint.optionsFor(call, consider).filter(one => ![...picks.values()].includes(one));
    const pick = endpoint.nextWrite(unpicked, consider);
    if (!pick) return undefined;
    picks.set(call, pick);
  }
  const writing = [...new Set([...picks.values()].map(({entry}) => entry))];
  const doubtful: RecordedCall[] = [];
  for (const call of calls.filter(({isWrite}) => !isWrite)) {
    const options = endpoint.optionsFor(call, consider);
    const write = picks.get(calls.slice(0, calls.indexOf(call)).findLast(({isWrite}) => isWrite)!);
    const due = write ? endpoint.readAfter(write.entry, options) : endpoint.dueRead(options);
    const sure = due ?? endpoint.steadyRead(options);
    const pick = sure ?? endpoint.closestRead(options);
    if (!pick) return undefined;
    if (!sure) doubtful.push(pick);
    picks.set(call, pick);
  }
  return {picks, writing, doubtful};
}
