import type {Awaited, Step} from '../../har/entry';
import {clearTimeout, setTimeout} from '../../support/timers';
import type {Choice} from '../../timeline/question';
import {SIDE_BY_SIDE_MS} from '../../timeline/take';
import type {Writes} from '../../timeline/writes';

/** How much later than in the recording a write may come. */
const PATIENCE_MS = 1000;
/** For a write that no recorded overlap says is on its way. */
const SHORT_PATIENCE_MS = 200;
const LONGEST_WAIT_MS = 60_000;

/** Resolves once `hasCome` holds after a request, or to false after `limit` milliseconds. Rejects if the client leaves. */
function waitForWrites(
  writes: Writes,
  hasCome: () => boolean,
  limit: number,
  left: AbortSignal,
): Promise<boolean> {
  return new Promise((resolve, reject) => {
    left.throwIfAborted();
    const finish = (cameInTime: boolean): void => {
      clearTimeout(timer);
      stopListening();
      left.removeEventListener('abort', giveUp);
      if (left.aborted) reject(left.reason);
      else resolve(cameInTime);
    };
    const giveUp = (): void => finish(false);
    const timer = setTimeout(() => {
      writes.mayRace = false;
      giveUp();
    }, limit);
    const stopListening = writes.listen(() => hasCome() && finish(true));
    left.addEventListener('abort', giveUp);
  });
}

/** For a request that comes sooner, among the requests of other work, than it did in the recording. */
export async function waitUntilDue(writes: Writes, step: Step, left: AbortSignal): Promise<void> {
  const limit = step.concurrent ? PATIENCE_MS : SHORT_PATIENCE_MS;
  await waitForWrites(writes, () => writes.isDue(step), limit, left);
}

/** Holds a replay back before its head (-1), a chunk or a message, until the write that preceded that has come. */
export type Gate = (chunk: number) => Promise<void>;

/** Undefined if no part of the answer came after a later write. */
export function gateFor(
  writes: Writes,
  choice: Choice,
  client: {readonly left: AbortSignal},
  onMissing: () => void,
): Gate | undefined {
  if (!choice.step?.awaits.length) return undefined;
  const pending: Awaited[] = [...choice.step.awaits];
  const hasCome = writes.watch(choice.isExact);
  return async chunk => {
    while (pending[0]?.chunk <= chunk) {
      const awaited = pending.shift()!;
      const wasSideBySide = awaited.chunk < 0 && awaited.delay < SIDE_BY_SIDE_MS;
      if (hasCome(awaited) || (wasSideBySide && !writes.mayRace)) continue;
      const limit = Math.min(awaited.delay + PATIENCE_MS, LONGEST_WAIT_MS);
      if (await waitForWrites(writes, () => hasCome(awaited), limit, client.left)) continue;
      if (!wasSideBySide) onMissing();
      pending.length = 0;
    }
  };
}
