import type {Snapshot} from '../matching/snapshot';
import {isPending, isProvisional, isUnanswered, isUnfinishedDownload} from '../matching/statuses';
import {isLong, select} from '../support/growing-lists';
import {numberOf} from './callers';
import {firstPast, inRecordedOrder, lastSettledOf, placesOf, seriesOf} from './places';
import type {Answer, Choice, PlacedAnswer, Question} from './question';
import {MOST_OVERLAPS} from './take';
import {differInAnswers} from './telling-headers';
import type {Track} from './track';
import type {Writes} from './writes';

/** A request, and where its run stands. */
interface Standing {
  question: Question;
  track: Track;
  writes: Writes;
  /** The request is a step of a test, whose every difference from the recording counts. */
  isExact: boolean;
}

/** In a test, no step that is further from the present than this many writes can be the one that is due. */
const NEARBY = 2 * MOST_OVERLAPS;

/** Spelt out, since on Node 20 a spread would cost a hot replay a tenth of its time. */
export function choiceOf({entry, step}: Answer, how: Partial<Choice>): Choice {
  return {
    entry,
    step,
    series: how.series ?? [{entry, step}],
    isExact: how.isExact ?? false,
    isSpent: how.isSpent ?? false,
    isDoubtful: how.isDoubtful ?? false,
    isEarly: how.isEarly,
  };
}

/** The item whose scores, compared in turn, are highest; of equals, the first. */
function best<T>(items: T[], scoresOf: (item: T) => number[]): T {
  if (items.length === 1) return items[0];
  const scored = items.map(item => ({item, scores: scoresOf(item)}));
  return scored.reduce((leader, next) => {
    const at = next.scores.findIndex((score, i) => score !== leader.scores[i]);
    return at >= 0 && next.scores[at] > leader.scores[at] ? next : leader;
  }).item;
}

function nearbySeries(all: PlacedAnswer[][], {writes, isExact}: Standing): PlacedAnswer[][] {
  if (!isExact || all.length <= NEARBY) return all;
  const next = firstPast(all, ([{step}]) => step.writes > writes.history.size);
  const start = firstPast(all, ([{step}]) => step.writes >= writes.history.size - MOST_OVERLAPS);
  return all.slice(Math.max(0, Math.min(start, next - 1)), next + MOST_OVERLAPS);
}

/** An answer holds until the next one's place, and the last one for ever. */
function answerAt(series: PlacedAnswer[], count: number, question: Question): PlacedAnswer {
  if (series.length === 1) return series[0];
  const after = (repeat: number): number => firstPast(series, ({step}) => step.repeat > repeat);
  const {repeat} = series[Math.max(0, after(count) - 1)].step;
  const rivals = series.slice(after(repeat - 1), after(repeat));
  if (rivals.length === 1) return rivals[0];
  // Callers that share one dummy take turns.
  const callers = [...new Set(rivals.map(({entry}) => numberOf(entry)))].sort((a, b) => a - b);
  return best(rivals, ({entry}) => [
    question.rank(entry),
    Number(numberOf(entry) === callers[count % callers.length]),
    entry.startedAt,
  ]);
}

export function chooseRead(entries: Snapshot[], standing: Standing): Choice {
  const {question, track, writes} = standing;
  const {history} = writes;
  const options = nearbySeries(seriesOf(entries), standing).map(series => {
    const count = track.counts.get(series[0].step.history) ?? 0;
    const {entry, step} = answerAt(series, count, question);
    const isSpent = count > series.at(-1)!.step.repeat;
    return {entry, step, series, isSpent, isExact: history.fits(step), isDoubtful: false};
  });
  const exact = options.filter(({isExact}) => isExact);
  const due = exact.find(({isSpent}) => !isSpent);
  if (due) return due;

  // Side by side with other work, a request may come sooner among that work's writes than it did.
  const hasSeveral = differInAnswers(entries);
  const next = options.find(({isSpent}) => !isSpent);
  if (next && writes.mayRace && (standing.isExact || hasSeveral)) {
    const {step} = next;
    const isItsTurn = step.concurrent
      ? step.earlier <= track.total
      : standing.isExact && track.total === 0 && exact.length === 0;
    if (isItsTurn && !writes.isDue(step)) return {...next, isEarly: true, isDoubtful: true};
    if (isItsTurn && step.during.length >= MOST_OVERLAPS) return next;
  }
  if (exact.length > 0) return exact.at(-1)!;

  const previous = track.previous?.size === history.size ? track.previous.choice : undefined;
  const same = previous && options.find(({step}) => step.history === previous.step?.history);
  if (same) return {...same, isSpent: previous.isSpent, isDoubtful: previous.isDoubtful};

  const closest = best(options, ({step, isSpent}) => [
    ...history.closeness(step),
    Number(!isSpent),
    -Math.abs(step.writes - history.size),
  ]);
  const isOvertaken = (track.previous?.size ?? Infinity) < writes.onHostOf(question.key).latestAt;
  const isDoubtful =
    standing.isExact ||
    hasSeveral ||
    closest.step.near !== writes.nearby.of(question.key)[0]?.name ||
    (closest.isSpent && isOvertaken);
  return {...closest, isDoubtful};
}

function unusedAmong(all: PlacedAnswer[], {track, writes, isExact}: Standing): PlacedAnswer[] {
  let start = track.used?.among === all ? track.used.count : 0;
  while (start < all.length && writes.isUsed(all[start])) start++;
  if (isLong(all)) track.used = {among: all, count: start};
  const unused: PlacedAnswer[] = [];
  for (let i = start; i < all.length && !(isExact && unused.length === NEARBY); i++)
    if (i === start || !writes.isUsed(all[i])) unused.push(all[i]);
  return unused;
}

/** Each of a write's entries answers once. After the last, that one is `isSpent`. */
export function chooseWrite(entries: Snapshot[], standing: Standing): Choice {
  const {question, writes} = standing;
  const {history} = writes;
  const all = placesOf(entries);
  const unused = unusedAmong(all, standing);
  if (unused.length === 0) return choiceOf(all.at(-1)!, {series: all, isSpent: true});

  const exact = unused.filter(({step}) => history.fits(step));
  const next =
    exact.length > 0 ? best(exact, ({entry}) => [question.rank(entry), -numberOf(entry)]) : unused[0];
  // It must not run ahead of the work that it was recorded beside, or that work's reads would find no step.
  const isEarly = next.step.concurrent && writes.mayRace && !writes.isDue(next.step);
  if (isEarly || exact.length > 0 || next.step.during.length >= MOST_OVERLAPS)
    return choiceOf(next, {isExact: exact.length > 0, isEarly});
  return choiceOf(
    // A test's writes go by their count; in the top folder, the tests before may not have run.
    standing.isExact ? next : best(unused, ({step}) => history.closeness(step)),
    {isDoubtful: differInAnswers(entries)},
  );
}

/** A "try again" that the recording got past is a step like any other, and so is the last, unanswered turn of a long poll. */
export function isOutlived(answer: PlacedAnswer, own: Snapshot[]): boolean {
  const settled = lastSettledOf(own);
  return (
    settled !== undefined && (isUnanswered(answer.entry.response) || inRecordedOrder(answer, settled) < 0)
  );
}

/** Whether a recording ends, for some request, in a failure or a "try again". */
export function hasUnsettledAnswer(entries: Snapshot[]): boolean {
  return entries.some(entry => {
    if (!isProvisional(entry.response) || isUnfinishedDownload(entry.response)) return false;
    const own = select(entries, entry.file, ({file, steps}) => file === entry.file && steps);
    return !entry.steps?.every(step => isOutlived({entry, step}, own));
  });
}

/** Equal answers at the end of a poll are not counted when it is recorded, so some may still be the recorded ones. */
const MOST_PENDING_REPEATS = 10;

/** The recording ends with "not yet", and the client will not take that for an answer. */
export function isPollingInVain({entry, step, isSpent}: Choice, track: Track): boolean {
  const repeats = isSpent && step ? (track.counts.get(step.history) ?? 0) - step.repeat : 0;
  return repeats > MOST_PENDING_REPEATS && isPending(entry.response);
}
