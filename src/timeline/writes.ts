import type {Awaited, Step} from '../har/entry';
import type {Key} from '../matching/key';
import {getOrCreate} from '../support/maps';
import {nameOf} from './format-1';
import {History, type Write} from './history';
import {NearbyWrites} from './nearby-writes';
import type {PlacedAnswer} from './question';
import type {Track} from './track';
import type {Turn} from './turn';

/** What the writes have done, to one host or to all. */
export interface Effects {
  /** The size of the history after the latest. */
  latestAt: number;
  /** How many have reached the backend. */
  sentLive: number;
  /** The latest that a snapshot answered. */
  lastReplayed?: string;
}

/** Stands, in the top folder's history, for whatever was written within scopes meanwhile. */
const ELSEWHERE = 'scope';

/** The step, of the top folder, came soon after the writes of some scope. */
export const followsScope = (step: Step | undefined): boolean =>
  step?.recent.some(tag => tag.startsWith(ELSEWHERE)) ?? false;

const placeOf = (id: string | undefined, {history, repeat}: Step): string => `${id} ${history} ${repeat}`;
const answerOf = ({entry, step}: PlacedAnswer): string => `${entry.write}@${entry.startedAt} ${step.repeat}`;

/** A write keeps the id that it was first given, so new match options and late secrets do not change a history. */
export const writeIdOf = ({choice, writeId, track}: Turn): string =>
  choice?.entry.write ?? writeId ?? track.id;

/** Writes to different hosts, two additions to one collection, or the same change to two of its members. */
function commute(one: Key, other: Key): boolean {
  if (one.folder !== other.folder) return true;
  const isAlike = one.method === other.method && one.action === other.action;
  return isAlike && (one.resource === other.resource) === (one.method === 'POST');
}

/** The writes of one scope in this run, whether the backend or a snapshot answered them. */
export class Writes {
  readonly history = new History();
  readonly nearby = new NearbyWrites();
  readonly anywhere: Effects = {latestAt: 0, sentLive: 0};
  /** While all writes have been plain POSTs to one URL: that URL. */
  onlyPostsTo?: string;
  /** A WebSocket has been opened, whose messages may write anything. */
  hasConversed = false;
  /** False once a request was waited for in vain: the program is not doing what it did. */
  mayRace = true;

  readonly #hosts = new Map<string, Effects>();
  readonly #used = new Set<string>();
  /** By the tag of a write: the first replayed one that was recorded after it. */
  readonly #overtakers = new Map<string, {key: Key; label: string}>();
  #hasWarnedOfOrder = false;
  readonly #listeners = new Set<(write?: Write) => void>();
  readonly #reads = new Map<string, Track>();

  /** A named scope's writes also count in the top folder. */
  constructor(private readonly top?: Writes) {}

  onHostOf({folder}: Key): Effects {
    return getOrCreate(this.#hosts, folder, () => ({latestAt: 0, sentLive: 0}));
  }

  /** Adds the turn's write to the history, and uses up its entry. `step` is where it stands, or stood. */
  note(turn: Turn, step: Step | undefined): Write {
    const {key} = turn.question;
    const {entry, step: recorded} = turn.choice ?? {};
    const staysCached =
      key.kind === 'plain POST' && (this.history.size === 0 || this.onlyPostsTo === key.url);
    const write = this.history.note(writeIdOf(turn), nameOf(key, entry?.file));
    this.onlyPostsTo = staysCached ? key.url : undefined;
    this.onHostOf(key).latestAt = this.history.size;
    if (entry && recorded) this.#used.add(answerOf({entry, step: recorded}));
    if (step && step !== recorded) this.#used.add(placeOf(writeIdOf(turn), {...step, repeat: write.repeat}));
    if (this.top) this.top.#noteElsewhere();
    for (const listener of this.#listeners) listener(write);
    return write;
  }

  isUsed(answer: PlacedAnswer): boolean {
    return this.#used.has(answerOf(answer)) || this.#used.has(placeOf(answer.entry.write, answer.step));
  }

  noteSuccess(turn: Turn, status: number): void {
    this.nearby.note(writeIdOf(turn), turn.question.key);
    // A POST that has created something was no question.
    if (status === 201) this.onlyPostsTo = undefined;
  }

  noteReplayed(key: Key, {label}: Write): void {
    this.anywhere.lastReplayed = this.onHostOf(key).lastReplayed = label;
  }

  countLive(key: Key, change: 1 | -1): void {
    this.anywhere.sentLive += change;
    this.onHostOf(key).sentLive += change;
    this.top?.countLive(key, change);
  }

  /** For a replayed write: one that has overtaken it, unless their order cannot matter. The digest does not tell. */
  checkOrder(turn: Turn, {label}: Write, step: Step): string | undefined {
    const {key} = turn.question;
    for (const tag of step.recent) if (!this.#overtakers.has(tag)) this.#overtakers.set(tag, {key, label});
    const other = this.#overtakers.get(`${writeIdOf(turn)}#${step.repeat + 1}`);
    if (
      !other ||
      this.#hasWarnedOfOrder ||
      (other.key.id === key.id && other.key.operation === key.operation) ||
      commute(key, other.key)
    )
      return undefined;
    this.#hasWarnedOfOrder = true;
    return other.label;
  }

  /** Counts a read, which a write that was recorded after it may be waiting for. */
  noteRead({track, question}: Turn): void {
    this.hasConversed ||= question.isUpgrade;
    if (track.total++ === 0) this.#reads.set(track.id, track);
    for (const listener of this.#listeners) listener();
  }

  /** Whether all has come that the step is known to follow. */
  isDue(step: Step): boolean {
    const hasRead = (tag: string): boolean => {
      const [id, occurrence] = tag.split('#');
      return (this.#reads.get(id)?.total ?? 0) >= Number(occurrence);
    };
    return step.recent.every(tag => this.history.has(tag)) && step.reads.every(hasRead);
  }

  /** Calls back after each request, with its write if it is one. Returns the way to stop. */
  listen(listener: (write?: Write) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }

  /** For a replay that starts now: whether a write that its answer waits for has come. */
  watch(isExact: boolean): (awaited: Awaited) => boolean {
    const {history} = this;
    const {size} = history;
    // Where a test runs alone, its writes are earlier occurrences than they were in the whole suite.
    return ({write}) => history.has(write) || (!isExact && history.hasSince(write, size));
  }

  #noteElsewhere(): void {
    if (!this.history.latest?.tag.startsWith(ELSEWHERE))
      this.history.note(ELSEWHERE, 'the writes of a scope');
    this.onlyPostsTo = undefined;
  }
}
