import type {Http2Stream, IncomingHttpHeaders, OutgoingHttpHeaders} from 'node:http2';
import {asError, codeOf} from '../support/errors';
import {rawHeadersOf, watchForEnd} from '../support/internals/http2';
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

/** The body and trailers that arrive on `stream`. */
export function receive(stream: Http2Stream): {body: AsyncIterable<Buffer>; trailers: () => HeaderList} {
  let trailers = new HeaderList();
  stream.once(
    'trailers',
    (fields: IncomingHttpHeaders, _flags: number, raw?: unknown) =>
      (trailers = new HeaderList(rawHeadersOf(fields, raw))),
  );
  const arrivedWhole = watchForEnd(stream);
  const chunks = new StreamBody(stream);
  return {
    trailers: () => trailers,
    body: (async function* () {
      try {
        yield* chunks;
      } catch (error) {
        if (!arrivedWhole()) throw error;
        // The connection closed after the end, while the rest was waiting for a slow reader.
        for (let rest; (rest = stream.read() as Buffer | null);) yield rest;
      }
      if (!arrivedWhole()) throw new Error(`the HTTP/2 stream was reset with code ${stream.rstCode}`);
    })(),
  };
}

/** Waits for each chunk to go out, which keeps chunks apart and the sender at the receiver's pace. */
export async function transmit(stream: Http2Stream, body: Body, trailers?: () => HeaderList): Promise<void> {
  stream.once('wantTrailers', () => {
    try {
      sendHttp2Headers(trailers!(), fields => stream.sendTrailers(fields));
    } catch (error) {
      stream.destroy(asError(error));
    }
  });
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
