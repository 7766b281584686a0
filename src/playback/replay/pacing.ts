import {once} from 'node:events';
import {piecesOf, type WholeBody} from '../../message/body';
import type {Chunk} from '../../message/chunks';
import {monotonicNow} from '../../support/clock';
import {sleep} from '../../support/timers';

/** Waits until `at` milliseconds after `start`. */
export async function waitUntil(start: number, at: number, signal: AbortSignal): Promise<void> {
  const remaining = start + at - monotonicNow();
  if (remaining > 0) await sleep(remaining, signal);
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
export async function* play(body: WholeBody, chunks: Chunk[], how: Playing): AsyncGenerator<Buffer> {
  const {paced, left, gate} = how;
  const start = monotonicNow();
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
  await end(start, chunks.length, how);
}

export interface Script {
  body: Buffer;
  chunks: Chunk[];
}

/** The same for a body whose later chunks may change while they are held back. */
export async function* playChanging(latest: () => Promise<Script>, how: Playing): AsyncGenerator<Buffer> {
  const start = monotonicNow();
  const count = (await latest()).chunks.length;
  for (let index = 0; index < count; index++) {
    await how.gate?.(index);
    const {body, chunks} = await latest();
    if (how.paced) await waitUntil(start, chunks[index].at, how.left);
    const piece = body.subarray(chunks[index - 1]?.end, index < count - 1 ? chunks[index].end : undefined);
    if (piece.length > 0) yield piece;
  }
  await end(start, count, how);
}

async function end(
  start: number,
  chunkCount: number,
  {paced, endsAt, open, left, gate}: Playing,
): Promise<void> {
  if (!open) await gate?.(chunkCount);
  if (!open) return paced ? waitUntil(start, endsAt, left) : undefined;
  if (!left.aborted) await once(left, 'abort');
  left.throwIfAborted();
}
