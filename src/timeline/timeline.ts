import type {Snapshot} from '../matching/snapshot';
import {isFailure, isProvisional, isSuccess} from '../matching/statuses';
import {select} from '../support/growing-lists';
import {getOrCreate} from '../support/maps';
import {BackendCalls} from './backend-calls';
import {findRepeat, mayBeCached, repeatSpellingOf} from './cache';
import {Call} from './call';
import {Callers, lendAnswers} from './callers';
import {choiceOf, chooseRead, chooseWrite, isOutlived, isPollingInVain} from './choice';
import {Format1} from './format-1';
import type {Choice, Question} from './question';
import {areSameHeaders, mistakenHeader, narrowByHeaders} from './telling-headers';
import {Ledger, Track, trackIdOf} from './track';
import type {Turn} from './turn';
import * as warning from './warnings';
import {Writes} from './writes';

type Decision = readonly [Turn['action'], string];

/** A scenario that the backend has not had from its start. */
interface HalfReplayed {
  /** A write of its own has reached the backend, so its reads may have new answers. */
  heedsLiveWrites: boolean;
  /** The backend has failed it, or would not know the caller. */
  isCutOff: boolean;
}

const JOIN: Decision = ['join', 'an equal request is being asked'];

/** One scope's way through its recording: which entry answers, when the backend is asked, and what that is tied to. */
export class Timeline {
  readonly writes: Writes;
  readonly #isNamedScope: boolean;
  readonly #format1 = new Format1();
  readonly #callers = new Callers();
  readonly #calls: BackendCalls;
  readonly #tracks = new Map<string, Track>();
  readonly #ledgers = new Map<string, Ledger>();
  #hasDoubtedDummy = false;

  /** A named scope is given the top folder's timeline. `now` gives milliseconds. */
  constructor(now: () => number, top?: Timeline) {
    this.#isNamedScope = top !== undefined;
    this.writes = new Writes(top?.writes);
    this.#calls = new BackendCalls(now);
    this.writes.listen(write => write && this.#calls.noteWrite(write));
  }

  /** Decides, and leaves it to `replay` or `ask` to move on. With `mustAsk`, no snapshot and no shared call will do. */
  consider(question: Question, mustAsk = false): Turn {
    const turn = this.#narrow(question);
    turn.choice = this.#choose(turn);

    const isCache = !mustAsk && !this.#isExact(question);
    const {last, entry} = (isCache && findRepeat(question, turn.choice, turn.track, this.writes)) || {};
    turn.repeats = last;
    // The first release's choice holds for its entries, also on a repeat.
    if (entry?.steps) turn.choice = choiceOf({entry, step: last!.step}, {isExact: true, isSpent: true});

    [turn.action, turn.reason] = last && !entry ? JOIN : this.#decide(turn, mustAsk);
    return turn;
  }

  /** For a turn that would ask: in such a scenario only what is new does, and the rest replays whatever its age. */
  reconsider(turn: Turn, half: HalfReplayed): void {
    [turn.action, turn.reason] = this.#decide(turn, false, half);
    turn.isStale = turn.action === 'replay' && !turn.question.isFresh(turn.choice!.entry);
  }

  /** Notes that the turn's choice answers. Gives the warnings. */
  replay(turn: Turn): string[] {
    const {question, track, repeats, warnings} = turn;
    const {writes} = this;
    const {key} = question;
    const choice = turn.choice!;
    const {entry, step} = choice;
    if (!repeats) warnings.push(...this.doubtsAbout(question, choice));
    const header = step && !repeats && warnings.length === 0 && mistakenHeader(entry, turn.own, question);
    if (header) warnings.push(warning.otherHeaderAnswered(header, entry));
    if (isPollingInVain(choice, track)) warnings.push(warning.stillPending(entry));
    if (turn.isStandIn && question.canAsk && !this.#isNamedScope && !this.#hasDoubtedDummy) {
      this.#hasDoubtedDummy = true;
      warnings.push(warning.mayBeNoDummy(entry));
    }

    if (
      question.canAsk &&
      !repeats &&
      warnings.length === 0 &&
      track.previous?.choice?.id !== entry.startedAt
    )
      this.#noteHeaders(entry, question);

    if (key.kind === 'read') {
      if (step) track.count(step.history);
      writes.noteRead(turn);
      const {isSpent, isDoubtful} = choice;
      track.previous = {choice: {id: entry.startedAt, step, isSpent, isDoubtful}, size: writes.history.size};
    } else if (!repeats && !(step && choice.isSpent)) {
      const write = writes.note(turn, step);
      writes.noteReplayed(key, write);
      if (isSuccess(entry.response)) writes.noteSuccess(turn, entry.response.status);
      const overtaker = step && writes.checkOrder(turn, write, step);
      if (overtaker) warnings.push(warning.writtenOutOfOrder(overtaker));
    }
    const mayRepeat = key.kind !== 'read' || question.sequence === false;
    if (mayRepeat && !repeats && !this.#isExact(question) && mayBeCached(question, writes)) {
      const last = {id: entry.startedAt, step, isLive: false, nearby: writes.nearby.of(key)[0]?.order};
      (track.lastAnswers ??= new Map()).set(repeatSpellingOf(question), last);
    }
    this.#format1.noteRequest(question, false);
    if (isSuccess(entry.response)) this.#format1.noteSuccess(key, entry, false);
    return warnings;
  }

  /** Notes that the backend is asked. */
  ask(turn: Turn): Call {
    return new Call(turn, {
      writes: this.writes,
      format1: this.#format1,
      calls: this.#calls,
      ledger: this.#ledgerOf(turn.question),
      isNamedScope: this.#isNamedScope,
    });
  }

  /** Warnings for an answer that the backend may not have given here. */
  doubtsAbout(question: Question, choice: Choice): string[] {
    const {entry, step, isDoubtful, isSpent} = choice;
    if (!step)
      return this.#format1.doubtsAbout(question, choice, this.writes.onHostOf(question.key).sentLive > 0);
    if (isSpent && !choice.isExact && question.key.kind !== 'read') return [warning.writtenTooOften(entry)];
    return isDoubtful ? [warning.closestAnswered(this.writes.history.latest?.label, step.after, entry)] : [];
  }

  /** Most keys are only replayed, with the recorded headers, and need no ledger. */
  #noteHeaders(entry: Snapshot, question: Question): void {
    if (this.#ledgers.has(question.key.id) || !areSameHeaders(question.headersOf(entry), question.headers()))
      this.#ledgerOf(question).outdatedHeaders.note(entry, question);
  }

  #ledgerOf({key}: Question): Ledger {
    return getOrCreate(this.#ledgers, key.id, () => new Ledger());
  }

  #isExact({sequence}: Question): boolean {
    return sequence ?? this.#isNamedScope;
  }

  /** Finds the entries that were recorded for this operation, this caller and these headers. */
  #narrow(question: Question): Turn {
    const {key, entries, canAsk} = question;
    const placed = select(
      entries,
      key.operation,
      entry => entry.steps && entry.key.operation === key.operation,
    );
    const {
      caller,
      entries: own,
      isStandIn,
      wasMistaken,
    } = this.#callers.identify(question, placed, !canAsk || this.#isNamedScope);
    const id = key.operation || caller.serial ? `${key.id} ${caller.serial} ${key.operation}` : key.id;
    const track = getOrCreate(this.#tracks, id, () => new Track(trackIdOf(key, caller.number)));
    const turn: Turn = {
      action: 'ask',
      reason: '',
      question,
      callers: own,
      own,
      isStandIn,
      warnings: [],
      caller,
      track,
    };
    if (wasMistaken) turn.warnings.push(warning.wasNoDummy());

    if (!canAsk && own.length === 0 && placed.length > 0 && entries.every(({steps}) => steps)) {
      turn.own = lendAnswers(placed, question);
      if (turn.own.length > 0) turn.warnings.push(warning.otherCallerAnswered(turn.own[0]));
      else turn.obstacle = warning.recordedForOthers(question);
    }
    const {entries: narrowed, unknown} = narrowByHeaders(turn.own, question);
    turn.own = unknown?.isSure ? [] : narrowed;
    if (unknown?.isSure) turn.obstacle = warning.recordedForOtherValues(unknown.name, narrowed, question);
    else if (unknown) turn.warnings.push(warning.unknownHeader(unknown.name, narrowed[0]));
    return turn;
  }

  #choose({question, own, track}: Turn): Choice | undefined {
    const choose = question.key.kind === 'read' ? chooseRead : chooseWrite;
    const standing = {question, track, writes: this.writes, isExact: this.#isExact(question)};
    const choice = own.length > 0 ? choose(own, standing) : undefined;
    if (choice?.isExact && !choice.isSpent) return choice;

    const unplaced = select(question.entries, 'unplaced', entry => !entry.steps);
    const older = unplaced.length > 0 ? this.#format1.choose(unplaced, question) : undefined;
    return !choice || (older && !older.isDoubtful && !choice.isExact) ? older : choice;
  }

  #decide(turn: Turn, mustAsk: boolean, half?: HalfReplayed): Decision {
    const {question, choice, track, obstacle} = turn;
    if (!choice) return [question.canAsk ? 'ask' : 'miss', obstacle ?? 'it has no snapshot'];
    if (question.canAsk && mustAsk) return ['ask', 'it needs a call of its own'];
    if (question.canAsk && !half && !question.isFresh(choice.entry))
      return ['ask', 'its snapshot is not fresh'];
    if (choice.isEarly && !track.isLive && this.writes.anywhere.sentLive === 0)
      return ['wait', 'it was recorded after requests that have yet to come'];
    const reason = question.canAsk && this.#reasonToAsk(turn, choice, half);
    if (reason) return ['ask', reason];
    if (turn.repeats) return ['replay', 'it repeats a request that may be cached'];
    if (choice.isSpent) return ['replay', 'it is past the end, so the last answer repeats'];
    return ['replay', choice.isExact ? 'it was recorded after these writes' : 'this entry is the closest'];
  }

  /** Why a fresh snapshot will not do, if it will not. */
  #reasonToAsk(
    {question, track, repeats, callers}: Turn,
    choice: Choice,
    half?: HalfReplayed,
  ): string | false {
    const {key} = question;
    const {entry, step} = choice;
    const isRead = key.kind === 'read';
    if (
      half &&
      (isRead ? half.isCutOff && !choice.isDoubtful && !isFailure(entry.response) : !choice.isSpent)
    )
      return false;
    if (isProvisional(entry.response) && !(step && isOutlived({entry, step}, callers)))
      return 'its snapshot says to try again';
    if (repeats) return false;
    if (isPollingInVain(choice, track)) return 'its recording ends before the backend was done';
    if (this.#ledgers.get(key.id)?.live.has(entry.startedAt)) return 'it is a repeat that may not be cached';
    if (!step) return !choice.isExact && 'its entry of format 1 is for another point';
    if (!isRead && choice.isSpent) return 'it has come more often than it was recorded';

    const {anywhere, history} = this.writes;
    const onHost = this.writes.onHostOf(key);
    const hasLiveWrite =
      half?.heedsLiveWrites ??
      (this.#isNamedScope && this.#isExact(question) ? anywhere : onHost).sentLive > 0;
    if (!this.#isExact(question))
      return isRead && hasLiveWrite && 'a write on its host has reached the backend';
    const isPollingLive = track.previous?.size === history.size && !track.previous.choice;
    if (isPollingLive || hasLiveWrite) return 'its scope is being recorded';
    // After a replayed write, the backend knows no better than an entry that this run has yet to use.
    const isNew = isRead && choice.isDoubtful && (choice.isSpent || anywhere.lastReplayed === undefined);
    return isNew && 'it was not recorded after these writes';
  }
}
