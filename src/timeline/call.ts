import type {Step} from '../har/entry';
import {isFailure, isProvisional, isSuccess} from '../matching/statuses';
import type {BackendCalls} from './backend-calls';
import {repeatSpellingOf, spellingOf} from './cache';
import type {Format1} from './format-1';
import type {Write} from './history';
import type {Choice} from './question';
import {Take} from './take';
import type {LastAnswer, Ledger, Track} from './track';
import type {Turn} from './turn';
import {recordedAfterReplay} from './warnings';
import {writeIdOf, type Writes} from './writes';

/** The parts of a timeline that a call moves on. */
interface Surroundings {
  writes: Writes;
  format1: Format1;
  calls: BackendCalls;
  ledger: Ledger;
  isNamedScope: boolean;
}

/** A request's way to the backend and back, as the timeline sees it. */
export class Call {
  readonly take: Take;
  /** What an equal request finds, also while this call is under way. */
  readonly lastAnswer: LastAnswer;
  /** An entry of an earlier run, which may answer if the backend fails. */
  readonly fallback?: Choice;
  onEnd?: () => void;
  readonly #write?: Write;
  readonly #letGo?: () => void;
  readonly #renews: boolean;
  readonly #spelling: string;
  readonly #replayedBefore?: string;

  constructor(
    private readonly turn: Turn,
    private readonly around: Surroundings,
  ) {
    const {question, choice, track, caller, repeats} = turn;
    const {writes, ledger} = around;
    const {key} = question;
    const isRead = key.kind === 'read';
    const renewsOwn = repeats !== undefined && choice?.step !== undefined;
    const isOld = choice && (renewsOwn || !ledger.live.has(choice.entry.startedAt));
    this.fallback = isOld && !isFailure(choice.entry.response) ? choice : undefined;
    this.#renews = renewsOwn || (choice !== undefined && this.#takesPlaceOf(choice));
    this.#replayedBefore = (around.isNamedScope ? writes.anywhere : writes.onHostOf(key)).lastReplayed;

    const step = renewsOwn ? {...choice.step!} : this.#stepNow();
    if (!isRead && !repeats) {
      this.#write = writes.note(turn, step);
      this.#letGo = writes.history.holdOpen(this.#write);
      step.repeat = this.#write.repeat;
    }
    if (!isRead) writes.countLive(key, 1);
    else if (!turn.isReplaying) writes.noteRead(turn);
    track.isLive = true;
    track.previous = {size: writes.history.size};
    around.format1.noteRequest(question, true);

    this.#spelling = repeatSpellingOf(question);
    this.lastAnswer = {step, isLive: true, nearby: writes.nearby.of(key)[0]?.order};
    (track.lastAnswers ??= new Map()).set(this.#spelling, this.lastAnswer);
    this.take = new Take({
      question,
      choice,
      placement: {
        steps: [step],
        caller: caller.number || undefined,
        signer: question.credentials.signer,
        write: isRead ? undefined : writeIdOf(turn),
      },
      track,
      ledger,
      spelling: spellingOf(question),
      lastAnswer: this.lastAnswer,
      renews: this.#renews,
      renewsOwn,
    });
    around.calls.begin(this.take);
  }

  get track(): Track {
    return this.turn.track;
  }

  get host(): string {
    return this.turn.question.key.folder;
  }

  /** Their id; empty if it has none. */
  get credentials(): string {
    return this.turn.question.credentials.id;
  }

  /** The client has its head, or a failure if there is no status. Gives any warnings. */
  answered(status: number | undefined, source: 'backend' | 'fallback' | 'nobody'): string[] {
    const {writes, format1, calls, isNamedScope} = this.around;
    const {question, choice} = this.turn;
    const {key} = question;
    const isRead = key.kind === 'read';
    const old = this.#renews || source === 'fallback' ? choice!.entry : undefined;
    this.#letGo?.();
    calls.noteAnswered(this.take, isRead ? this.turn.track.id : undefined);

    // A write that fails as it did in the recording leaves the backend where the recording has it.
    const failsAgain = old && isProvisional(old.response) && (status ?? 502) === old.response.status;
    if (!isRead && (source !== 'backend' || failsAgain)) writes.countLive(key, -1);
    if (this.#write && source === 'fallback') writes.noteReplayed(key, this.#write);
    if (status !== undefined && isSuccess({status})) {
      if (!isRead) writes.noteSuccess(this.turn, status);
      format1.noteSuccess(key, old, source === 'backend');
    }
    const mayLackState = source === 'backend' && !failsAgain && (isRead || isNamedScope);
    return mayLackState && this.#replayedBefore ? [recordedAfterReplay(this.#replayedBefore)] : [];
  }

  /** Its body has ended or been given up. */
  end(): void {
    const {lastAnswers} = this.turn.track;
    this.around.calls.end(this.take);
    if (this.lastAnswer.id === undefined && lastAnswers!.get(this.#spelling) === this.lastAnswer)
      lastAnswers!.delete(this.#spelling);
    this.onEnd?.();
  }

  /** Else the choice was recorded for another point, and stays for that. */
  #takesPlaceOf(choice: Choice): boolean {
    const {question} = this.turn;
    if (!choice.step) return !choice.isDoubtful && !choice.isSpent;
    if (question.key.kind !== 'read') return !choice.isSpent;
    if (choice.isExact) return true;
    const isUnchanged = !choice.isDoubtful && this.around.writes.onHostOf(question.key).sentLive === 0;
    return isUnchanged && (!question.isFresh(choice.entry) || isProvisional(choice.entry.response));
  }

  #stepNow(): Step {
    const {question, track, isReplaying} = this.turn;
    const {history, nearby} = this.around.writes;
    const now = history.now();
    const step = {
      ...now,
      near: nearby.of(question.key)[0]?.name,
      awaits: [],
      reads: [],
      earlier: 0,
      concurrent: false,
    };
    if (question.key.kind !== 'read') return {...step, repeat: 0};
    const repeat = isReplaying
      ? Math.max(0, (track.counts.get(now.history) ?? 0) - 1)
      : track.count(now.history);
    return {...step, repeat, earlier: track.total - Number(isReplaying ?? false)};
  }
}
