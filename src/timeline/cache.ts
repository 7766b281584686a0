import {passingTextOf} from '../matching/generated/value';
import type {Snapshot} from '../matching/snapshot';
import {isFinal, isUnfinishedDownload} from '../matching/statuses';
import type {Choice, Question} from './question';
import {isClientName} from './telling-headers';
import type {LastAnswer, Track} from './track';
import type {Writes} from './writes';

/* The top folder's rule for repeats. A replay follows it too, as what the cache answered has left no step. */

/** The same for two requests of one caller that may share an entry. */
export function spellingOf(question: Question): string {
  if (question.sequence === false) return '';
  let spelling = (question.sketch ?? question.credentials).token;
  for (const [name, value] of question.headers()) if (!isClientName(name)) spelling += `\n${name}: ${value}`;
  return spelling;
}

/** The same for two that may share one answer. A client that sends a new id or time wants a new one. */
export const repeatSpellingOf = (question: Question): string =>
  question.sequence === false ? '' : spellingOf(question) + passingTextOf(question.key.values);

/** Whether the writes so far allow a repeat of the request to be answered without the backend. */
export function mayBeCached({key, sequence, isUpgrade}: Question, writes: Writes): boolean {
  if (sequence === false) return true;
  if (writes.hasConversed && !isUpgrade) return false;
  if (key.kind === 'read') return writes.history.size === 0;
  return key.kind === 'plain POST' && writes.onlyPostsTo === key.url;
}

/** Most answers are the same for every client, and those that are not say so or show it. */
function isForOtherClient(entry: Snapshot, question: Question): boolean {
  const {headers, body} = entry.response;
  const name = question.headersOf(entry).get('user-agent');
  if (name === question.headers().get('user-agent')) return false;
  return (
    headers.tokens('vary').includes('user-agent') || (Buffer.isBuffer(body) && !!name && body.includes(name))
  );
}

/** The earlier answer of this run that the request only repeats. It has no entry while it is under way. */
export function findRepeat(
  question: Question,
  choice: Choice | undefined,
  track: Track,
  writes: Writes,
): {last: LastAnswer; entry?: Snapshot} | undefined {
  const {key, sequence} = question;
  const isRead = key.kind === 'read';
  if (!track.lastAnswers || !mayBeCached(question, writes)) return undefined;
  // An earlier run's answer does for any headers that the recording does not tell apart.
  if (!isRead && !track.isLive && choice?.isSpent && choice.series.length === 1 && sequence === undefined)
    return isFinal(choice.entry.response)
      ? {last: {step: choice.step, isLive: false}, entry: choice.entry}
      : undefined;

  if (
    isRead &&
    sequence === undefined &&
    question
      .headers()
      .get('cache-control')
      ?.match(/no-(cache|store)/)
  )
    return undefined;
  const last = track.lastAnswers.get(repeatSpellingOf(question));
  const hasOwnStep = choice?.step && choice.isExact && !choice.isSpent;
  if (!last || (hasOwnStep && !last.isLive)) return undefined;
  const {nearby} = writes;
  if (sequence === false && (isRead ? last.nearby !== nearby.of(key)[0]?.order : nearby.hasUndone(key)))
    return undefined;
  if (last.id === undefined) return {last};

  const entry = question.entries.find(({startedAt}) => startedAt === last.id);
  if (!entry || sequence === false || isUnfinishedDownload(entry.response)) return entry && {last, entry};
  return isFinal(entry.response) && !(last.isLive && isForOtherClient(entry, question))
    ? {last, entry}
    : undefined;
}
