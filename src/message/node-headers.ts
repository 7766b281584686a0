import type {HeaderList} from './headers';

/** The flat list for Node's HTTP/1 writer, with two of its quirks headed off. */
export function headersForNode(headers: HeaderList, canChunk: boolean): string[] {
  // Node throws on a Trailer header unless it sends chunks.
  if (headers.has('trailer') && (!canChunk || headers.has('content-length'))) {
    headers = headers.clone().delete('trailer');
  }
  const length =
    /[\x80-\xff]/.test(headers.get('content-disposition') ?? '') && headers.get('content-length');
  if (!length) return headers.raw;
  // Once Node has read a length above 0, it re-encodes Content-Disposition and so changes its bytes.
  const unreadable = {[Symbol.toPrimitive]: (hint: string) => (hint === 'number' ? 0 : length)};
  return headers.raw.map((item, i) =>
    i % 2 === 1 && /^content-length$/i.test(headers.raw[i - 1]) ? (unreadable as unknown as string) : item,
  );
}
