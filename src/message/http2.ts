import type {Http2Stream, OutgoingHttpHeaders} from 'node:http2';
import {codeOf} from '../errors';
import {type Body, piecesOf, StreamBody} from './body';
import {endToEnd, HeaderList} from './headers';

export const withoutPseudoHeaders = (raw: string[]): HeaderList =>
  new HeaderList(raw).filter(name => !name.startsWith(':'));

/** Calls `send` with the headers in the form that Node's HTTP/2 takes. */
export function sendHttp2Headers<T>(headers: HeaderList, send: (fields: OutgoingHttpHeaders) => T): T {
  const fields = (joined: boolean): OutgoingHttpHeaders => {
    const byName = new Map<string, string[]>();
    for (const [name, value] of endToEnd(headers)) {
      byName.set(name.toLowerCase(), [...(byName.get(name.toLowerCase()) ?? []), value]);
    }
    const pick = (name: string, values: string[]): string | string[] =>
      values.length === 1 || (joined && name !== 'set-cookie') ? values.join(', ') : values;
    return Object.fromEntries([...byName].map(([name, values]) => [name, pick(name, values)]));
  };
  try {
    return send(fields(false));
  } catch (error) {
    // Node refuses to repeat some headers that backends do repeat.
    if (codeOf(error) !== 'ERR_HTTP2_HEADER_SINGLE_VALUE') throw error;
    return send(fields(true));
  }
}

/** The body and trailers that arrive on `stream`. Node ends a cancelled stream as if it were whole. */
export function receive(stream: Http2Stream): {body: AsyncIterable<Buffer>; trailers: () => HeaderList} {
  let trailers = new HeaderList();
  let wasReset = false;
  stream.once(
    'trailers',
    (_fields: unknown, _flags: number, raw: string[]) => (trailers = new HeaderList(raw)),
  );
  stream.once('end', () => (wasReset = Boolean(stream.rstCode)));
  const chunks = new StreamBody(stream);
  return {
    trailers: () => trailers,
    body: (async function* () {
      yield* chunks;
      if (wasReset) throw new Error(`the HTTP/2 stream was reset with code ${stream.rstCode}`);
    })(),
  };
}

/** Waits for each chunk to go out, which keeps chunks apart and the sender at the receiver's pace. */
export async function transmit(stream: Http2Stream, body: Body, trailers?: () => HeaderList): Promise<void> {
  stream.once('wantTrailers', () => sendHttp2Headers(trailers!(), fields => stream.sendTrailers(fields)));
  for await (const chunk of piecesOf(body)) {
    if (!stream.writable || stream.closed) continue;
    await new Promise<void>(resolve => {
      stream.once('close', resolve).write(chunk, () => {
        stream.off('close', resolve);
        resolve();
      });
    });
  }
  stream.end();
}
