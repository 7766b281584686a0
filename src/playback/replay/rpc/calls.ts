import {effectOfMethod} from '../../../dialects/json-rpc';
import type {RecordedRequest} from '../../../har/entry';
import type {Snapshot} from '../../../matching/snapshot';
import {isChecksumHeader} from '../../../message/headers';
import {jsonShape} from '../../../message/json-shape';
import {formatShape, serialize, type Shape} from '../../../message/shape';

type Message = Map<string, Shape>;

export interface RpcCall {
  /** The same for two calls that differ only in their ids. */
  meaning: string;
  id?: Shape;
  isWrite: boolean;
  /** A write stands before it in its batch. */
  followsWrite: boolean;
}

/** One call of a recorded request. */
export interface RecordedCall extends RpcCall {
  entry: Snapshot;
  reply?: Message;
  isServed?: boolean;
}

const shapeOf = (body: unknown): Shape | undefined =>
  Buffer.isBuffer(body) ? jsonShape(body.toString()) : undefined;
const messagesIn = (body: unknown): Message[] => [shapeOf(body)].flat().filter(one => one instanceof Map);

export function callsIn({body}: RecordedRequest): RpcCall[] {
  let hasWritten = false;
  return messagesIn(body).map(message => {
    const isWrite = effectOfMethod(formatShape(message.get('method') ?? '').slice(1, -1)) === 'write';
    const followsWrite = hasWritten;
    hasWritten ||= isWrite;
    const meaning = serialize(new Map([...message].filter(([name]) => name !== 'id')));
    return {meaning, id: message.get('id'), isWrite, followsWrite};
  });
}

/** None, unless the answer has a reply to each. */
export function recordedCallsOf(entry: Snapshot): RecordedCall[] {
  const {status, body, encoded} = entry.response;
  if (!entry.steps || status !== 200 || encoded) return [];
  const replies = messagesIn(body);
  const calls = callsIn(entry.request).map(call => ({
    ...call,
    entry,
    reply: replies.find(reply => reply.get('id') === call.id),
  }));
  return calls.every(({id, reply}) => id === undefined || reply) ? calls : [];
}

export const outcomeOf = ({reply}: RecordedCall): string =>
  serialize([reply?.get('result') ?? '', reply?.get('error') ?? '']);

/** The response that `request` would have got, where each of its calls has the reply to another. */
export function responseTo(
  request: RecordedRequest,
  picks: [RpcCall, RecordedCall][],
  like: Snapshot,
): Snapshot['response'] {
  const replies = picks.flatMap(([{id}, {reply}]) =>
    id === undefined ? [] : [new Map(reply).set('id', id)],
  );
  const isBatch = Array.isArray(shapeOf(request.body));
  return {
    ...like.response,
    headers: like.response.headers.filter(name => !isChecksumHeader(name) && name !== 'etag'),
    body: Buffer.from(replies.length === 0 ? '' : formatShape(isBatch ? replies : replies[0])),
    redacted: picks.some(([, {entry}]) => entry.response.redacted),
    chunks: undefined,
  };
}
