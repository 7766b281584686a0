import type {WholeBody} from './body';
import {decodeWhole, type Decoding, encode, recodePieces} from './codings';
import {readWhole} from './spool';

/** Where a chunk of a streamed body ends, and how many milliseconds after the head it came. */
export interface Chunk {
  end: number;
  at: number;
}

/** A body and where its chunks end. */
export interface Chunked {
  body: WholeBody;
  chunks?: Chunk[];
}

/** What moves chunks of an edit: the bytes from `start` up to `end` took another length. */
export interface Resizing {
  start: number;
  end: number;
  text: {length: number};
}

/** Where the chunks end after `edits`. One that ended within a replaced value now ends after it. */
export function moveChunks(chunks: Chunk[], edits: Resizing[]): Chunk[] {
  let shift = 0;
  let next = 0;
  return chunks.map(({end, at}) => {
    for (; next < edits.length && edits[next].start < end; next++) {
      shift += edits[next].text.length - (edits[next].end - edits[next].start);
    }
    return {end: Math.max(end, edits[next - 1]?.end ?? 0) + shift, at};
  });
}

/** The chunks of a body's first `length` bytes. */
export function chunksUpTo(chunks: Chunk[], length: number): Chunk[] {
  const begun = chunks.filter((_, i) => (chunks[i - 1]?.end ?? 0) < length);
  return begun.map(({end, at}) => ({end: Math.min(end, length), at}));
}

/** Decodes or encodes chunk by chunk, so that each still holds the same events. Undefined if that cannot be done. */
async function recodeChunks(
  {body, chunks}: Chunked,
  direction: 'decode' | 'encode',
  codings: string[],
  open: boolean,
): Promise<Chunked | undefined> {
  if (!chunks || !Buffer.isBuffer(body) || codings.length === 0) return undefined;
  const pieces = chunks.map(({end}, i) =>
    body.subarray(chunks[i - 1]?.end ?? 0, i === chunks.length - 1 ? undefined : end),
  );
  const recoded = await recodePieces(pieces, direction, codings, open);
  let end = 0;
  return (
    recoded && {
      body: Buffer.concat(recoded),
      chunks: recoded.map((piece, i) => ({end: (end += piece.length), at: chunks[i].at})),
    }
  );
}

/** Keeps the chunks where it can. Undefined if the body cannot be decoded. */
export async function decodeChunked(
  chunked: Chunked,
  codings: string[],
  how: Decoding,
): Promise<Chunked | undefined> {
  const byChunk = await recodeChunks(chunked, 'decode', codings, how.open ?? false);
  if (byChunk && byChunk.body.length <= (how.maxBodySize ?? Infinity)) return byChunk;
  const body = await decodeWhole(chunked.body, codings, how);
  return body && {body};
}

export async function encodeChunked(chunked: Chunked, codings: string[], open = false): Promise<Chunked> {
  if (codings.length === 0) return chunked;
  const byChunk = await recodeChunks(chunked, 'encode', codings, open);
  return byChunk ?? {body: await readWhole(encode(chunked.body, codings))};
}
