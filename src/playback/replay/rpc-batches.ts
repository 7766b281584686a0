import {effectOfMethod} from '../../dialects/json-rpc';
import type {RecordedRequest} from '../../har/entry';
import {rpcEndpointOf} from '../../matching/key';
import type {RequestKeys} from '../../matching/request-keys';
import type {Snapshot} from '../../matching/snapshot';
import {isChecksumHeader} from '../../message/headers';
import {jsonShape} from '../../message/json-shape';
import {formatShape, serialize, type Shape} from '../../message/shape';
import type {SnapshotStore} from '../../store/snapshot-store';
import type {Turn} from '../../timeline/turn';
import {closestAnswered} from '../../timeline/warnings';
import type {KeyedRequest} from '../keyed-request';
import type {Scope} from '../scope';

type Message = Map<string, Shape>;

interface RpcCall {
  /** The same for two calls that differ only in their ids. */
  meaning: string;
  id?: Shape;
  isWrite: boolean;
}

/** One call of a recorded request. */
interface Recorded extends RpcCall {
  entry: Snapshot;
  reply?: Message;
  isServed?: boolean;
}

/** What earlier runs recorded at one URL, and how far this run has come in it. */
interface Endpoint {
  calls: Recorded[];
  /** The entries of writes that the timeline has had. */
  started: Set<string>;
  /** The start of the latest entry that has answered as a whole. */
  reached: number;
}

/** An answer that was put together, as if it had been recorded. */
export interface Composed {
  entry: Snapshot;
  warnings: string[];
}

function messagesIn(body: unknown): {messages: Message[]; isBatch: boolean} {
  const shape = Buffer.isBuffer(body) ? jsonShape(body.toString()) : undefined;
  return {messages: [shape].flat().filter(one => one instanceof Map), isBatch: Array.isArray(shape)};
}

const callsIn = ({body}: RecordedRequest): RpcCall[] =>
  messagesIn(body).messages.map(message => ({
    meaning: serialize(new Map([...message].filter(([name]) => name !== 'id'))),
    id: message.get('id'),
    isWrite: effectOfMethod(String(message.get('method')).slice(1, -1)) === 'write',
  }));

function recordedCallsOf(entry: Snapshot): Recorded[] {
  const {status, body, encoded} = entry.response;
  if (!entry.steps || status !== 200 || encoded) return [];
  const replies = messagesIn(body).messages;
  const calls = callsIn(entry.request).map(call => ({
    ...call,
    entry,
    reply: replies.find(reply => reply.get('id') === call.id),
  }));
  return calls.every(({id, reply}) => id === undefined || reply) ? calls : [];
}

const replyText = ({reply}: Recorded): string =>
  serialize([reply?.get('result') ?? '', reply?.get('error') ?? '']);

/**
 * Clients such as ethers batch whatever calls come within a few milliseconds, and cache some, so the batches of a
 * replay are not those of its recording. This answers such a request call by call.
 */
export class RpcBatches {
  readonly #endpoints = new WeakMap<Scope, Map<string, Endpoint>>();

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
  ) {}

  /** For every JSON-RPC entry that answers as a whole. */
  noteReplayed(keyed: KeyedRequest, entry: Snapshot): void {
    const progress = this.#progressOf(keyed);
    progress.reached = Math.max(progress.reached, entry.startedAt);
  }

  /** `consider` puts the request to the timeline as if it were the entry's. Undefined unless every call has an answer. */
  async compose(keyed: KeyedRequest, consider: (entry: Snapshot) => Turn): Promise<Composed | undefined> {
    const {scope, transit} = keyed;
    const endpoint = this.#endpointOf(keyed);
    if (endpoint.calls.length === 0 || scope.timeline.writes.anywhere.sentLive > 0) return undefined;
    const request = scope.bindings.asRecorded(await this.keys.describe(transit.request));
    const calls = callsIn(request);
    const turns = new Map<string, Turn>();
    const turnOf = (entry: Snapshot): Turn =>
      turns.get(entry.ref) ?? turns.set(entry.ref, consider(entry)).get(entry.ref)!;
    const optionsFor = ({meaning}: RpcCall): Recorded[] =>
      endpoint.calls.filter(({entry, meaning: other}) => {
        if (other !== meaning) return false;
        const {own, question} = turnOf(entry);
        return own.some(({ref}) => ref === entry.ref) && (!question.canAsk || question.isFresh(entry));
      });

    const picked = new Map<RpcCall, Recorded>();
    for (const call of calls.filter(({isWrite}) => isWrite)) {
      const isNext = ({entry}: Recorded): boolean => {
        const {action, choice} = turnOf(entry);
        return (
          endpoint.started.has(entry.ref) ||
          (action === 'replay' && !choice!.isSpent && choice!.entry.ref === entry.ref)
        );
      };
      const found = optionsFor(call).find(
        one => !one.isServed && ![...picked.values()].includes(one) && isNext(one),
      );
      if (!found) return undefined;
      picked.set(call, found);
    }
    const writing = [...new Set([...picked.values()].map(({entry}) => entry))];
    const warnings: string[] = [];
    for (const call of calls.filter(({isWrite}) => !isWrite)) {
      const options = optionsFor(call);
      const found = options.find(({entry}) => writing.includes(entry)) ?? dueAmong(options, endpoint, scope);
      const closest = found ?? closestAmong(options, scope);
      if (!closest) return undefined;
      if (!found && !isSteady(options, scope)) {
        if (turnOf(closest.entry).question.canAsk) return undefined;
        warnings.push(
          closestAnswered(
            scope.timeline.writes.history.latest?.label,
            closest.entry.steps![0].after,
            closest.entry,
          ),
        );
      }
      picked.set(call, closest);
    }
    if (picked.size === 0) return undefined;

    for (const entry of writing.filter(({ref}) => !endpoint.started.has(ref))) {
      endpoint.started.add(entry.ref);
      warnings.push(...scope.timeline.replay(consider(entry)));
    }
    for (const one of picked.values()) one.isServed = true;
    // The next run may group its calls in yet another way.
    for (const {entry} of endpoint.calls) this.store.usedFiles.add(entry.file);
    const replies = calls.flatMap(call =>
      call.id === undefined ? [] : [new Map(picked.get(call)!.reply).set('id', call.id)],
    );
    if (replies.length === 0) return {entry: writing[0] ?? picked.get(calls[0])!.entry, warnings};
    const body = Buffer.from(formatShape(messagesIn(request.body).isBatch ? replies : replies[0]));
    const {entry} = picked.get(calls.find(({isWrite}) => isWrite) ?? calls[0])!;
    const headers = entry.response.headers.filter(name => !isChecksumHeader(name) && name !== 'etag');
    const redacted = [...picked.values()].some(one => one.entry.response.redacted);
    return {
      entry: {
        ...entry,
        key: keyed.key,
        response: {...entry.response, headers, body, redacted, chunks: undefined},
      },
      warnings,
    };
  }

  #progressOf({scope, key}: KeyedRequest): Endpoint {
    const all = this.#endpoints.get(scope) ?? this.#endpoints.set(scope, new Map()).get(scope)!;
    return (
      all.get(key.url) ?? all.set(key.url, {calls: UNREAD, started: new Set(), reached: 0}).get(key.url)!
    );
  }

  /** Read once, before this run has recorded anything there. */
  #endpointOf(keyed: KeyedRequest): Endpoint {
    const {scope, key} = keyed;
    const endpoint = this.#progressOf(keyed);
    if (endpoint.calls === UNREAD) {
      const entries = this.store.findKin(scope.folder, key, rpcEndpointOf(key)!);
      endpoint.calls = entries.sort((a, b) => a.startedAt - b.startedAt).flatMap(recordedCallsOf);
    }
    return endpoint;
  }
}

const UNREAD: Recorded[] = [];

/** The next answer that was recorded after the very writes that have happened; past the end, the last. */
function dueAmong(
  options: Recorded[],
  {reached, started}: Endpoint,
  {timeline}: Scope,
): Recorded | undefined {
  const fitting = options.filter(({entry}) => entry.steps!.some(step => timeline.writes.history.fits(step)));
  // Beside a write, a read may have seen its effect.
  const alone = fitting.filter(({entry}) => entry.key.kind === 'read' || started.has(entry.ref));
  const series = alone.length > 0 ? alone : fitting;
  return series.find(({entry, isServed}) => !isServed && entry.startedAt > reached) ?? series.at(-1);
}

const writesBefore = ({entry}: Recorded): number[] => entry.steps!.map(({writes}) => writes);

const closestAmong = (options: Recorded[], {timeline}: Scope): Recorded | undefined =>
  options.findLast(one => writesBefore(one).some(count => count <= timeline.writes.history.size)) ??
  options[0];

/** It got one and the same answer both before this point and after it. */
function isSteady(options: Recorded[], {timeline}: Scope): boolean {
  const counts = options.flatMap(writesBefore);
  const {size} = timeline.writes.history;
  return (
    new Set(options.map(replyText)).size === 1 && Math.min(...counts) < size && Math.max(...counts) > size
  );
}
