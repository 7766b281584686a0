import type * as ZlibModule from 'node:zlib';
import type {RecordedRequest, WebSocketEvent} from '../../har/entry';
import type {RequestKeys} from '../../matching/request-keys';
import {inMemory} from '../../message/body';
import {HeaderList} from '../../message/headers';
import {looksBinary} from '../../message/media-type';
import {MEMORY_LIMIT} from '../../message/spool';
import {editContent, isGzip, type Redactor} from '../../redaction';
import {lazyModule} from '../../support/lazy';

const zlibModule = lazyModule<typeof ZlibModule>('node:zlib');

/** A message as the body of its handshake, so that it is matched and redacted like any body. */
export function asRequest<Request extends Omit<RecordedRequest, 'body'>>(
  handshake: Request,
  {binary, data}: Pick<WebSocketEvent, 'binary' | 'data'>,
): Request & {body: Buffer} {
  return {...handshake, headers: headersOfMessage(binary), body: data};
}

export const headersOfMessage = (binary: boolean | undefined): HeaderList =>
  new HeaderList(['content-type', binary ? 'application/octet-stream' : 'application/json']);

/** The same for two messages that a replay treats alike, live or stored. */
export function messageId(
  keys: RequestKeys,
  handshake: RecordedRequest,
  message: Pick<WebSocketEvent, 'binary' | 'data'>,
): string {
  const {binary, data} = message;
  const request = asRequest(handshake, {binary, data: unzipped(data)});
  return `${binary} ${keys.keyOf(keys.restate(request)).id}`;
}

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

/** The same for two conversations on one URL whose clients said the same. */
export const clientSideOf = (
  keys: RequestKeys,
  handshake: RecordedRequest,
  events: WebSocketEvent[] = [],
): string =>
  events
    .filter(event => event.fromClient && event.code === undefined)
    .map(message => messageId(keys, handshake, message))
    .join();
