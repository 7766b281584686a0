import type {Snapshot} from '../matching/snapshot';
import {isProvisional} from '../matching/statuses';
import {folding, replaceIn, replaceItem} from '../support/growing-lists';
import {listIn} from '../support/maps';
import type {PlacedAnswer} from './question';

export const inRecordedOrder = (a: PlacedAnswer, b: PlacedAnswer): number =>
  a.step.writes - b.step.writes || a.step.repeat - b.step.repeat || a.entry.startedAt - b.entry.startedAt;

const sorted = folding<Snapshot, {places: PlacedAnswer[]; isSorted: boolean}>({
  start: () => ({places: [], isSorted: true}),
  add(state, entry) {
    for (const step of entry.steps!) {
      const [last, place] = [state.places.at(-1), {entry, step}];
      if (last && inRecordedOrder(last, place) > 0) state.isSorted = false;
      state.places.push(place);
    }
  },
  replace({places, isSorted}, old, entry) {
    if (!isSorted || old.steps!.length !== 1 || entry.steps!.length !== 1) return false;
    const [was, place] = [old, entry].map(one => ({entry: one, step: one.steps![0]}));
    const at = firstPast(places, other => inRecordedOrder(other, was) >= 0);
    const [before, after] = [places[at - 1], places[at + 1]];
    const isInOrder =
      (!before || inRecordedOrder(before, place) < 0) && (!after || inRecordedOrder(place, after) < 0);
    if (places[at].entry !== old || !isInOrder) return false;
    replaceIn(places, at, place);
    return true;
  },
});

/** Each entry at each of its steps, in the recorded order. It is the same list for as long as that order holds. */
export function placesOf(entries: Snapshot[]): PlacedAnswer[] {
  if (entries.length === 1 && entries[0].steps!.length === 1)
    return [{entry: entries[0], step: entries[0].steps![0]}];
  const state = sorted(entries);
  if (!state.isSorted) Object.assign(state, {places: state.places.toSorted(inRecordedOrder), isSorted: true});
  return state.places;
}

const grouped = folding<PlacedAnswer, {byHistory: Map<string, PlacedAnswer[]>; all: PlacedAnswer[][]}>({
  start: () => ({byHistory: new Map(), all: []}),
  add({byHistory, all}, place) {
    const series = listIn(byHistory, place.step.history);
    if (series.push(place) === 1) all.push(series);
  },
  replace: ({byHistory}, old, place) => replaceItem(byHistory.get(place.step.history) ?? [], old, place),
});

/** A read's answers, in one series for each set of writes that it was recorded after, fewest writes first. */
export function seriesOf(entries: Snapshot[]): PlacedAnswer[][] {
  const places = placesOf(entries);
  return places.length === 1 ? [places] : grouped(places).all;
}

const settled = folding<PlacedAnswer, {last?: PlacedAnswer}>({
  start: () => ({}),
  add(state, place) {
    if (!isProvisional(place.entry.response)) state.last = place;
  },
});

/** The last that does not say to try again. */
export const lastSettledOf = (entries: Snapshot[]): PlacedAnswer | undefined =>
  settled(placesOf(entries)).last;

/** The index of the first item that `isPast`, in a list where all later ones are too. */
export function firstPast<T>(items: readonly T[], isPast: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isPast(items[middle])) high = middle;
    else low = middle + 1;
  }
  return low;
}
