import {setTimeout as sleep} from 'node:timers/promises';
import {once} from 'node:events';
import type {Chunk} from '../har/entry';
import {piecesOf, type WholeBody} from './body';
import {decodeWhole, type Decoding, encode, recodePieces} from './codings';
import {readWhole} from './spool';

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

/** Waits until `at` milliseconds after `start`. */
export async function waitUntil(start: number, at: number, signal: AbortSignal): Promise<void> {
  const remaining = start + at - performance.now();
  if (remaining > 0) await sleep(remaining, undefined, {signal});
}

interface Playing {
  paced: boolean;
  endsAt: number;
  open: boolean;
  left: AbortSignal;
  /** Holds back the chunk of this index, or after the last one the end. */
  gate?: (chunk: number) => Promise<void>;
}

/** Plays a body as it came. After a hand edit, the last chunk takes whatever remains. */
export async function* play(
  body: WholeBody,
  chunks: Chunk[],
  {paced, endsAt, open, left, gate}: Playing,
): AsyncGenerator<Buffer> {
  const start = performance.now();
  let index = 0;
  let sent = 0;
  for await (let rest of piecesOf(body)) {
    while (rest.length > 0) {
      while (index < chunks.length - 1 && chunks[index].end <= sent) index++;
      if (gate) await gate(index);
      if (paced) await waitUntil(start, chunks[index]?.at ?? 0, left);
      const piece = index < chunks.length - 1 ? rest.subarray(0, chunks[index].end - sent) : rest;
      rest = rest.subarray(piece.length);
      sent += piece.length;
      yield piece;
    }
  }
  if (!open) await gate?.(chunks.length);
  if (!open) return paced ? waitUntil(start, endsAt, left) : undefined;
  if (!left.aborted) await once(left, 'abort');
  left.throwIfAborted();
}
