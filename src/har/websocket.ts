import {demand} from './demand';
import type {WebSocketEvent} from './entry';
import type {HarEntry, HarWebSocketClose, HarWebSocketMessage} from './format';

type Fields = Pick<HarEntry, '_resourceType' | '_webSocketMessages' | '_webSocketCloses'>;

const [TEXT, BINARY] = [1, 2];
const isCloseCode = (code: number): boolean =>
  (code >= 1000 && code <= 1014 && code !== 1004) || (code >= 3000 && code <= 4999);

/** Chrome's form, which has no place for closes. `openedAt` is the time of the handshake's answer. */
export function toHarConversation(events: WebSocketEvent[], openedAt: number): Fields {
  const messages: HarWebSocketMessage[] = [];
  const closes: HarWebSocketClose[] = [];
  for (const {fromClient, at, data, binary, code} of events) {
    const common = {type: fromClient ? 'send' : 'receive', time: (openedAt + at) / 1000} as const;
    if (code !== undefined) closes.push({...common, after: messages.length, code, reason: data.toString()});
    else
      messages.push({
        ...common,
        opcode: binary ? BINARY : TEXT,
        data: data.toString(binary ? 'base64' : 'utf8'),
      });
  }
  return {_resourceType: 'websocket', _webSocketMessages: messages, _webSocketCloses: closes};
}

export function fromHarConversation(fields: Fields, openedAt: number): WebSocketEvent[] {
  const {_webSocketMessages: messages = [], _webSocketCloses: closes = []} = fields;
  demand(
    Array.isArray(messages) && Array.isArray(closes),
    '"_webSocketMessages" or "_webSocketCloses" is not a list',
  );
  const common = (
    item: HarWebSocketMessage | HarWebSocketClose,
  ): Pick<WebSocketEvent, 'fromClient' | 'at'> => {
    demand(
      item?.type === 'send' || item?.type === 'receive',
      'a WebSocket "type" is neither "send" nor "receive"',
    );
    return {fromClient: item.type === 'send', at: Math.max(0, Math.round(item.time * 1000 - openedAt) || 0)};
  };
  const events = messages.map((message): WebSocketEvent => {
    demand(typeof message?.data === 'string', 'a WebSocket message\'s "data" is not text');
    const binary = message.opcode === BINARY;
    return {...common(message), binary, data: Buffer.from(message.data, binary ? 'base64' : 'utf8')};
  });
  for (const close of closes.toReversed()) {
    demand(isCloseCode(close?.code), 'a WebSocket close\'s "code" is not a close code');
    const event = {...common(close), code: close.code, data: Buffer.from(String(close.reason ?? ''))};
    events.splice(Math.min(close.after ?? Infinity, messages.length), 0, event);
  }
  return events;
}
