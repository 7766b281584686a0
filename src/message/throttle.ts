import {monotonicNow} from '../support/clock';
import {sleep} from '../support/timers';

const SLICES_A_SECOND = 20;

/** A limit of so many bytes a second, which all streams that pass through it share. */
export function rateLimit(
  bytesPerSecond: number,
): (chunks: AsyncIterable<Buffer> | Buffer[], signal?: AbortSignal) => AsyncGenerator<Buffer> {
  const slice = Math.ceil(bytesPerSecond / SLICES_A_SECOND);
  let freeAt = 0;
  return async function* (chunks, signal) {
    for await (const chunk of chunks) {
      for (let start = 0; start < chunk.length; start += slice) {
        const piece = chunk.subarray(start, start + slice);
        // A timer's lateness is made up for, but idle time is not saved up.
        freeAt = Math.max(freeAt, monotonicNow() - 5) + (piece.length / bytesPerSecond) * 1000;
        if (freeAt > monotonicNow()) await sleep(freeAt - monotonicNow(), signal);
        yield piece;
      }
    }
  };
}
