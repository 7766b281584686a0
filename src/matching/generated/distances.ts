import type {Entry} from '../../har/entry';
import type {GeneratedValue} from './value';

/** By each passing time of a request: how many seconds from now it was when the client first sent it. */
export type Distances = NonNullable<Entry['now']>;

export const secondsFrom = (now: number, instants: readonly number[]): number =>
  instants.map(instant => Math.round((instant - now) / 1000)).sort((a, b) => Math.abs(a) - Math.abs(b))[0];

/** "Now", "a minute ago" and "in an hour" are round. Any other distance comes from a slow run, or from chance. */
function deliberate(seconds: number): number | undefined {
  const step = Math.abs(seconds) < 290 ? 60 : 300;
  const round = Math.round(seconds / step) * step;
  return Math.abs(seconds - round) <= 2 ? round : undefined;
}

/** Months and years are not all of one length. */
const LEEWAY = 0.12;

/** False where the live time plainly means something else than the entry's in its place, as "a day ago" and "an hour ago" do. */
export function haveSameDistances(
  live: {values: readonly GeneratedValue[]; distances: Distances},
  recorded: Entry & {key: {values: readonly GeneratedValue[]}},
): boolean {
  return live.values.every(({text, isDropped, instants}, i) => {
    const old = recorded.key.values[i];
    if (!isDropped || !instants || !old?.instants || old.text === text) return true;
    const was = deliberate(recorded.now?.[old.text] ?? secondsFrom(recorded.startedAt, old.instants));
    const is = deliberate(live.distances[text]);
    return (
      was === undefined ||
      is === undefined ||
      Math.abs(was - is) <= LEEWAY * Math.max(Math.abs(was), Math.abs(is))
    );
  });
}
