import type {RecordedRequest, WebSocketEvent} from '../../har/entry';
import {HeaderList} from '../../message/headers';
import type {Identifier} from '../matching/identifier';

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
  identifier: Identifier,
  handshake: RecordedRequest,
  message: Pick<WebSocketEvent, 'binary' | 'data'>,
): string {
  return `${message.binary} ${identifier.keyOf(identifier.restate(asRequest(handshake, message))).id}`;
}

export const clientMessagesOf = (events: WebSocketEvent[]): WebSocketEvent[] =>
  events.filter(event => event.fromClient && event.code === undefined);
