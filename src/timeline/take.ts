import type {Placement, Step} from '../har/entry';
import type {Credentials} from '../matching/credentials';
import {entryStartedAt, type Snapshot} from '../matching/snapshot';
import {indexing} from '../support/growing-lists';
import type {Write} from './history';
import {firstPast} from './places';
import type {Answer, Choice, Question} from './question';
import {areSameHeaders} from './telling-headers';
import {type EntryId, Filed, type LastAnswer, type Ledger, type Track} from './track';

/** A write that starts sooner after a request was sent beside it, rather than being what its answer waits for. */
export const SIDE_BY_SIDE_MS = 25;
/** A request that overlapped more writes than this is taken to have overlapped any. */
export const MOST_OVERLAPS = 64;
/** An entry is written anew for each step that it gains, so past this an equal answer gets an entry of its own. */
const MOST_STEPS = 64;
/** From an answer's end until it is in its file, with a wait for a lock. */
const LONGEST_SAVE_MS = 10_000;

/** The stored entries that a new answer may turn out to be. */
export interface Kin {
  /** Stands at this very step, from an earlier run. */
  previous?: Answer;
  /** In order of preference. One that `isProven` has exactly this answer; the others must be compared with it. */
  candidates: {entry: Snapshot; isProven: boolean}[];
}

/** What has to change in a file. */
export interface Revision {
  addsEntry: boolean;
  /** New placements of stored entries, by their id; null removes one. */
  changes: Map<EntryId, Placement | null>;
  /** The names of the request headers that stored entries take over from the new answer's request. */
  copies?: Map<EntryId, string[]>;
}

export interface TakeSetup {
  question: Question;
  choice: Choice | undefined;
  placement: Placement & {steps: [Step]};
  track: Track;
  ledger: Ledger;
  /** The request's meaningful headers, as one text. */
  spelling: string;
  lastAnswer: LastAnswer;
  /** The answer takes the place of the choice, rather than standing beside it. */
  renews: boolean;
  /** That is this run's own entry, which has expired. */
  renewsOwn: boolean;
}

const stepIdOf = (owner: EntryId | string, step?: Step): string =>
  `${owner} ${step?.history} ${step?.repeat}`;

const nameOfStep = ({history, repeat}: Step, {id}: Credentials): string => `${history} ${repeat} ${id}`;
const placesWithStep = indexing<Snapshot, string, Question>(
  (entry, question) => entry.steps?.map(step => nameOfStep(step, question.credentialsOf(entry))) ?? [],
);

const nameOfHeaders = (entry: Snapshot, question: Question): string =>
  JSON.stringify([...question.headersOf(entry)]);
const placesWithHeaders = indexing<Answer, string, Question>(({entry}, question) => [
  nameOfHeaders(entry, question),
]);

/** One call to the backend: the step that it is, and what its answer changes among the stored entries. */
export class Take {
  readonly step: Step;
  /** How many chunks or messages the client has been given; -1 before the head. */
  progress = (): number => -1;
  readonly #filed: Filed;

  constructor(private readonly setup: TakeSetup) {
    const {track, choice, placement, question} = setup;
    [this.step] = placement.steps;
    const filed = (this.#filed = track.filed ??= new Filed());
    if (filed.older?.history !== this.step.history || setup.renewsOwn) {
      const isComparable =
        choice && (choice.isExact || (!choice.isDoubtful && !question.isFresh(choice.entry)));
      const series = isComparable && (setup.renews || question.key.kind === 'read') ? choice.series : [];
      filed.older = {history: this.step.history, entries: [...new Set(series.map(({entry}) => entry))]};
    }
    this.older = filed.older.entries;
  }

  /** What earlier runs got at this point, to tell drift by. */
  readonly older: Snapshot[];

  get placement(): Placement {
    return this.setup.placement;
  }

  /** It only repeats a request of this run. */
  get isRepeat(): boolean {
    return this.setup.renewsOwn;
  }

  /** The entry that the answer is to renew. */
  get previous(): Snapshot | undefined {
    return this.#previousAmong(this.setup.choice ? [this.setup.choice] : [])?.entry;
  }

  /** An entry of an earlier run, whose placeholders the new answer's tokens take over. */
  get forerunner(): Snapshot | undefined {
    const {choice, ledger, renewsOwn} = this.setup;
    return choice && (renewsOwn || !ledger.live.has(choice.entry.startedAt)) ? choice.entry : undefined;
  }

  /** Whether any stored entry could be this answer, or have to change with it. */
  get hasKin(): boolean {
    const {choice, spelling, ledger} = this.setup;
    return choice !== undefined || this.#filed.answers.has(spelling) || ledger.unwritten.length > 0;
  }

  /** The run has had an answer to this read before. */
  get followsAnswer(): boolean {
    return this.setup.question.key.kind === 'read' && this.#filed.latest !== undefined;
  }

  /** Where `withoutThisStep` may have something to say. */
  placesOfRivals(stored: Snapshot[]): readonly number[] {
    const {question} = this.setup;
    return placesWithStep(stored, nameOfStep(this.step, question.credentials), question);
  }

  /** The steps that stay of an entry, if another process has meanwhile recorded this very step in it. */
  withoutThisStep(entry: Snapshot): Step[] | undefined {
    if (!entry.steps?.some(this.#isThisStep)) return undefined;
    const {question} = this.setup;
    const isRival =
      !this.isConfirmed(entry) &&
      entry.key.operation === question.key.operation &&
      question.credentialsOf(entry).id === question.credentials.id &&
      areSameHeaders(question.headersOf(entry), question.headers());
    return isRival ? entry.steps.filter(step => !this.#isThisStep(step)) : undefined;
  }

  readonly #isThisStep = ({history, repeat}: Step): boolean =>
    repeat === this.step.repeat && history === this.step.history;

  /** A write has come, `delay` milliseconds into the call. */
  noteWrite({tag}: Write, delay: number): void {
    if (this.setup.renewsOwn) return;
    const {during, awaits} = this.step;
    const isRead = this.setup.question.key.kind === 'read';
    const chunk = this.progress();
    if (chunk < 0 && during.length < MOST_OVERLAPS) during.push(tag);
    if (chunk < 0 && !isRead && delay < SIDE_BY_SIDE_MS) return;
    if (awaits.at(-1)?.chunk === chunk) awaits.pop();
    awaits.push({write: tag, chunk, delay});
  }

  /** `stored` are the key's entries now. Of a URL's conversations, only one that `isAlike` is renewed. */
  kinAmong(stored: Snapshot[], fingerprint: string, isAlike?: (entry: Snapshot) => boolean): Kin {
    const {choice, ledger, track, spelling, question, renewsOwn} = this.setup;
    const present = (id: EntryId): Snapshot | undefined => entryStartedAt(stored, id);
    const options = (choice ? [choice, ...(isAlike ? choice.series : [])] : []).flatMap(({entry, step}) => {
      const now = present(entry.startedAt);
      return now && (isAlike?.(now) ?? true) ? [{entry: now, step}] : [];
    });
    const previous = this.#previousAmong(options);
    const mayHold = (entry: Snapshot): boolean => {
      const live = renewsOwn ? undefined : ledger.live.get(entry.startedAt);
      return live ? live.fingerprint === fingerprint && live.track === track : this.#isOwnKind(entry);
    };
    const isRead = question.key.kind === 'read';
    const last = isRead ? this.#filed.answers.get(spelling) : undefined;
    const echo = last?.fingerprint === fingerprint ? present(last.id) : undefined;
    const closest = options.find(({entry}) => !entry.steps || (isRead && !this.isConfirmed(entry)));
    const candidate = (entry: Snapshot | undefined, isProven: boolean): Kin['candidates'] =>
      entry && (isProven || mayHold(entry)) ? [{entry, isProven}] : [];
    const ifRoomy = (entry?: Snapshot): Snapshot | undefined =>
      (entry?.steps?.length ?? 0) < MOST_STEPS ? entry : undefined;
    return {
      previous,
      candidates: [
        ...candidate(previous?.entry, false),
        ...candidate(ifRoomy(echo), true),
        ...candidate(closest === previous ? undefined : ifRoomy(closest?.entry), false),
      ],
    };
  }

  /** `holder` has this answer already, if any entry does. `mayReplace` can spare an entry that the answer would cost. */
  revise(
    stored: Snapshot[],
    {previous}: Kin,
    holder: Snapshot | undefined,
    mayReplace: (entry: Snapshot) => boolean,
  ): Revision {
    const {ledger, question} = this.setup;
    const changes = new Map<EntryId, Placement | null>();
    const placementOf = (id: EntryId): Placement | null | undefined =>
      changes.has(id) ? changes.get(id) : entryStartedAt(stored, id);
    const drop = ({entry, step}: Answer): void => {
      const id = entry.startedAt;
      const old = placementOf(id);
      const steps = old?.steps?.filter(other => stepIdOf(id, other) !== stepIdOf(id, step)) ?? [];
      if (old && mayReplace(entry)) changes.set(id, steps.length > 0 ? {...placementIn(old), steps} : null);
    };
    const mark = (id: EntryId, placement: Placement): void => {
      const old = placementOf(id);
      if (old === undefined) return;
      changes.set(
        id,
        old?.steps ? {...placementIn(old), steps: [...old.steps, ...placement.steps!]} : placement,
      );
    };

    const need = holder ? this.#needToMark(holder, previous, stored) : 'now';
    const isKept = holder !== undefined && holder === previous?.entry;
    if (previous && (!isKept || (need === 'now' && previous.step && question.key.kind !== 'read')))
      drop(previous);
    // What followed in an older recording of a poll goes with it.
    if (!isKept && (previous || need === 'now')) this.#tail().forEach(drop);
    if (holder && need !== 'never') ledger.unwritten.push({id: holder.startedAt, placement: this.placement});
    if (changes.size > 0 || need === 'now') {
      for (const {id, placement} of ledger.unwritten.splice(0)) mark(id, placement);
      ledger.hasChanged = true;
    }
    if (holder) ledger.outdatedHeaders.note(holder, question);
    return {addsEntry: !holder, changes, copies: ledger.outdatedHeaders.take(question, !holder)};
  }

  /** The answer is in the entry `id`, if it is anywhere. */
  settle({previous}: Kin, id: EntryId, fingerprint: string): void {
    const {ledger, track, spelling, lastAnswer} = this.setup;
    const filed = this.#filed;
    ledger.live.set(id, {fingerprint, track});
    filed.answers.set(spelling, {id, fingerprint});
    filed.latest = {id, step: this.step};
    filed.steps.add(stepIdOf(id, this.step));
    filed.asked.set(stepIdOf(spelling, this.step), id);
    if (previous) filed.steps.add(stepIdOf(previous.entry.startedAt, previous.step));
    lastAnswer.id = id;
    if (previous?.step && previous.entry.startedAt === id && this.setup.choice?.isDoubtful === false)
      lastAnswer.step = previous.step;
  }

  isConfirmed(entry: Snapshot): boolean {
    return this.setup.ledger.live.has(entry.startedAt);
  }

  #previousAmong(options: Answer[]): Answer | undefined {
    const {renews, renewsOwn} = this.setup;
    return renews ? options.find(answer => renewsOwn || this.#isOld(answer)) : undefined;
  }

  #isOld({entry, step}: Answer): boolean {
    if (!step) return !this.isConfirmed(entry) && this.#isOwnKind(entry);
    return !this.#filed.steps.has(stepIdOf(entry.startedAt, step)) && !this.#isHeir(entry, step);
  }

  /** Another process has put it in the place of this run's entry for that step, which without it would have no answer. */
  #isHeir(entry: Snapshot, step: Step): boolean {
    const {question, spelling} = this.setup;
    const own = this.#filed.asked.get(stepIdOf(spelling, step));
    return (
      own !== undefined &&
      entry.startedAt + entry.wait + entry.receive + LONGEST_SAVE_MS > own &&
      areSameHeaders(question.headersOf(entry), question.headers())
    );
  }

  /** An entry of format 1 answered every caller and operation, but can stay only as its own request's. */
  #isOwnKind(entry: Snapshot): boolean {
    const {question} = this.setup;
    const isAnonymous = question.credentials.id === '';
    return (
      !entry.anyBody &&
      entry.key.operation === question.key.operation &&
      (question.credentialsOf(entry).id === '') === isAnonymous
    );
  }

  #needToMark(holder: Snapshot, previous: Answer | undefined, stored: Snapshot[]): 'now' | 'later' | 'never' {
    const {choice, question, ledger, renewsOwn} = this.setup;
    const {step} = this;
    const {latest} = this.#filed;
    const isRead = question.key.kind === 'read';
    if (holder === previous?.entry && previous.step) {
      if (renewsOwn || choice!.isExact || (!isRead && !choice!.isDoubtful)) return 'never';
      if (!isRead) return 'now';
    } else if (isRead && latest?.id === holder.startedAt && step.during.length + step.awaits.length === 0) {
      if (latest.step.history === step.history && latest.step.repeat === step.repeat - 1) return 'never';
    }
    if (ledger.hasChanged || choice?.entry.startedAt !== holder.startedAt || choice.isDoubtful) return 'now';
    if (holder.steps) return 'later';
    const isOutOfSequence = question.sequence === true && holder.sequence === undefined;
    return isOutOfSequence || stored.some(({steps}) => steps) ? 'now' : 'later';
  }

  #tail(): Answer[] {
    const {choice, question, renews} = this.setup;
    if (!choice || !renews || choice.entry.conversation) return [];
    const placeOf = ({entry, step}: Answer): number => step?.repeat ?? entry.sequence ?? 0;
    const {series} = choice;
    const isLater = (answer: Answer): boolean => placeOf(answer) > placeOf(choice);
    const alike = placesWithHeaders(series, nameOfHeaders(choice.entry, question), question);
    const isSorted = choice.step && question.key.kind === 'read';
    return alike
      .slice(isSorted ? firstPast(alike, at => isLater(series[at])) : 0)
      .map(at => series[at])
      .filter(answer => isLater(answer) && this.#isOld(answer));
  }
}

export const placementIn = ({steps, caller, signer, write}: Placement): Placement => ({
  steps,
  caller,
  signer,
  write,
});
