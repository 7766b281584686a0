import {METHODS} from 'node:http';
import type {Socket} from 'node:net';

export type Protocol = 'tls' | 'socks' | 'http1' | 'http2' | 'other';

const REQUEST_STARTS = [...METHODS, 'PRI'].map(method => `${method} `);
const ANY_REQUEST_START = /^[\w-]+ (?:[/*]|https?:)/;

/** Undefined while `start` is too short to tell. */
function classify(start: Buffer): Protocol | undefined {
  if (start[0] === 0x16) return 'tls';
  if (start[0] === 5) return 'socks';
  const text = start.toString('latin1', 0, 8192);
  const isKnown = REQUEST_STARTS.some(method => text.startsWith(method) || method.startsWith(text));
  if (!isKnown && !ANY_REQUEST_START.test(text)) return 'other';
  if (text.startsWith('PRI * HTTP/2.0')) return 'http2';
  // Other protocols have a GET too, so the whole line must fit.
  if (text.includes('\n')) return /^\S+ .+ HTTP\/1\.[01]\r?\n/.test(text) ? 'http1' : 'other';
  return text.length === 8192 ? 'http1' : undefined;
}

/** Calls back with the protocol that the client speaks, leaving its bytes unread. */
export function sniff(socket: Socket, found: (protocol: Protocol) => void): void {
  // The client may have left while a rule or `auth` was deciding.
  if (socket.readableEnded) return socket.destroySoon();
  let start: Buffer = Buffer.alloc(0);
  const onEnd = (): void => void socket.destroy();
  const onData = (chunk: Buffer): void => {
    start = Buffer.concat([start, chunk]);
    const protocol = classify(start);
    if (!protocol) return;
    socket.off('data', onData).off('end', onEnd).pause().unshift(start);
    found(protocol);
  };
  socket.on('data', onData).on('end', onEnd).resume();
}
