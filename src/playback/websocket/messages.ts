import type * as ZlibModule from 'node:zlib';
import type {Entry, RecordedRequest, WebSocketEvent} from '../../har/entry';
import type {Bindings} from '../../matching/generated/bindings';
import {type GeneratedValue, isMadeUp} from '../../matching/generated/value';
import type {RequestKeys} from '../../matching/request-keys';
import {inMemory} from '../../message/body';
import {HeaderList} from '../../message/headers';
import {looksBinary} from '../../message/media-type';
import {MEMORY_LIMIT} from '../../message/spool';
import {editContent, isGzip, type PlainRequest, type Redactor} from '../../redaction';
import {lazyModule} from '../../support/lazy';

const zlibModule = lazyModule<typeof ZlibModule>('node:zlib');

/** A message as the body of its handshake, so that it is matched and redacted like any body. */
export function asRequest<Request extends Omit<RecordedRequest, 'body'>>(
  handshake: Request,
  {binary, data}: Message,
): Request & {body: Buffer} {
  return {...handshake, headers: headersOfMessage(binary), body: data};
}

export const headersOfMessage = (binary: boolean | undefined): HeaderList =>
  new HeaderList(['content-type', binary ? 'application/octet-stream' : 'application/json']);

export type Message = Pick<WebSocketEvent, 'binary' | 'data'>;

/** What a message says, live or stored. */
export interface Saying {
  /** The same for two that differ only in their `values`. */
  likeness: string;
  values: GeneratedValue[];
}

/** With `bindings`, as the recording would have it. */
export function sayingOf(
  keys: RequestKeys,
  handshake: RecordedRequest,
  {binary, data}: Message,
  bindings?: Bindings,
): Saying {
  const request = keys.restate(asRequest(handshake, {binary, data: unzipped(data)}));
  const {
    id,
    likeness = id,
    values,
  } = keys.keyOf(bindings ? {...request, body: bindings.asRecorded(request).body} : request);
  return {likeness: `${binary} ${likeness}`, values: values.filter(({part}) => part === 'body')};
}

export const timeOf = ({startedAt, wait}: Entry, {at}: WebSocketEvent): number => startedAt + wait + at;

const clientMessagesOf = ({conversation = []}: Entry): WebSocketEvent[] =>
  conversation.filter(event => event.fromClient && event.code === undefined);

export const madeUpInConversation = (keys: RequestKeys, entry: Entry): GeneratedValue[] =>
  clientMessagesOf(entry).flatMap(event =>
    sayingOf(keys, entry.request, event).values.filter(value => isMadeUp(value, timeOf(entry, event))),
  );

/** A gzip file is packed again where a secret is taken out, so only its content can be matched. */
function unzipped(data: Buffer): Buffer {
  if (!isGzip(data)) return data;
  try {
    return zlibModule().gunzipSync(data, {
      maxOutputLength: MEMORY_LIMIT,
    });
  } catch {
    return data;
  }
}

/** Gives a request without its credentials, and the way to take them out of its answer. */
export type Hide = (request: PlainRequest) => ReturnType<Redactor['exchange']>;

/** `place` names where the entry stands. A message that holds no credential keeps its very buffer. */
export async function hiddenMessages(
  events: WebSocketEvent[],
  handshake: PlainRequest,
  hide: Hide,
  place: string,
): Promise<WebSocketEvent[]> {
  const [, hideResponse] = await hide(handshake);
  const hidden: WebSocketEvent[] = [];
  for (const [i, event] of events.entries()) {
    const parts = {
      statusText: '',
      headers: headersOfMessage(event.binary),
      trailers: new HeaderList(),
      body: event.data,
    };
    const [{body}] = event.fromClient
      ? await hide(asRequest(handshake, event))
      : [await hideResponse(parts, `${place} ${i}`)];
    hidden.push({...event, data: await inMemory(body)});
  }
  return hidden;
}

/** A message that holds none keeps its very buffer. */
export async function withoutFoundValues(
  events: WebSocketEvent[],
  redactor: Redactor,
): Promise<WebSocketEvent[]> {
  const hidden: WebSocketEvent[] = [];
  for (const event of events) {
    const data = await editContent(event.data, start => redactor.foundValuesEditor(looksBinary(start)));
    hidden.push({...event, data: await inMemory(data)});
  }
  return hidden;
}

/** The same for two conversations on one URL whose clients said the same, but for the values that are `ignored`. */
export const clientSideOf = (
  keys: RequestKeys,
  handshake: RecordedRequest,
  entry: Entry,
  ignored: 'passing' | 'made up',
): string =>
  clientMessagesOf(entry)
    .map(event => {
      const {likeness, values} = sayingOf(keys, handshake, event);
      const counts = (value: GeneratedValue): boolean =>
        (ignored === 'passing' && value.life === 'lasting') || !isMadeUp(value, timeOf(entry, event));
      return JSON.stringify([likeness, values.map(value => counts(value) && value.text)]);
    })
    .join();
