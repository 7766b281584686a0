import type {
  Http2Stream,
  IncomingHttpHeaders,
  OutgoingHttpHeaders,
  ServerHttp2Stream,
  ServerStreamResponseOptions,
} from 'node:http2';
import {missingFromNode} from './missing';

/**
 * Names and values in turn, as they came. Node passes them as a further argument of the events that have `fields`.
 * Without it they are made from `fields`, where most repeated headers are joined.
 */
export function rawHeadersOf(fields: IncomingHttpHeaders, furtherArgument: unknown): string[] {
  if (Array.isArray(furtherArgument)) return furtherArgument as string[];
  return Object.entries(fields).flatMap(([name, values = []]) =>
    [values].flat().flatMap(value => [name, String(value)]),
  );
}

/** Should Node pass over the option, a response that has no Date header gains one. */
export function respondWithoutDate(
  stream: ServerHttp2Stream,
  fields: OutgoingHttpHeaders,
  options: ServerStreamResponseOptions,
): void {
  stream.respond(fields, {...options, sendDate: false} as ServerStreamResponseOptions);
}

/**
 * Returns a function that tells whether the peer ended `stream`. Node ends a reset stream as if it were whole.
 * Only the order differs: a real end comes before the close.
 */
export function watchForEnd(stream: Http2Stream): () => boolean {
  const isOpen = (): boolean => !stream.closed && !stream.destroyed;
  // A short body is already there when a server hears of its stream.
  const hadEnded = (stream as {_readableState?: {ended?: boolean}})._readableState?.ended;
  let isWhole = hadEnded === true && isOpen();
  const push = stream.push.bind(stream);
  stream.push = (chunk: Buffer | null) => {
    if (chunk === null && isOpen()) isWhole = true;
    return push(chunk);
  };
  return () => {
    if (isWhole || hadEnded !== undefined) return isWhole;
    throw missingFromNode(
      'Readable#_readableState.ended',
      'a whole HTTP/2 body cannot be told from a cut one',
    );
  };
}
