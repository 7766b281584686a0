import type {Entry, Placement} from '../../har/entry';
import {closestAnswer} from '../../matching/drift/baseline';
import {compareAnswers} from '../../matching/drift/compare';
import type {Finding} from '../../matching/drift/finding';
import {fingerprintOf} from '../../matching/drift/fingerprint';
import type {FieldPaths} from '../../matching/field-paths';
import {haveSameDistances} from '../../matching/generated/distances';
import {neutralized} from '../../matching/generated/neutral';
import type {GeneratedValue} from '../../matching/generated/value';
import type {Key} from '../../matching/key';
import type {RequestKeys} from '../../matching/request-keys';
import {placesStartedAt, type Snapshot} from '../../matching/snapshot';
import {isFailure} from '../../matching/statuses';
import type {Variants} from '../../matching/variants';
import type {Amendment} from '../../store/revision';
import type {Renewal} from '../../timeline/renewal';
import {type Kin, placementIn, Take} from '../../timeline/take';
import type {EntryId} from '../../timeline/track';
import {clientSideOf, madeUpInConversation} from '../websocket/messages';

/** What a backend's answer means for the entries that its key has. */
export interface Verdict {
  /** Has this answer already. Without one, the answer gets an entry of its own. */
  holder?: Snapshot;
  /** Stood at the answer's step. */
  previous?: Snapshot;
  changesFile: boolean;
  /** What is new for a stored entry; null if it goes. Also for one that another process has added meanwhile. */
  changeOf(old: Snapshot): Amendment | null | undefined;
  /** The places, among a file's entries, of all that `changeOf` may change. */
  concerns: (entries: Snapshot[]) => number[];
  /** The drift. */
  findings: Finding[];
  wasCompared: boolean;
  /** Tells the timeline which entry has the answer. */
  settle(id: EntryId): void;
}

type Keyed = Entry & {key: Key};

const madeUpIn = ({values}: Key): GeneratedValue[] =>
  values.filter(({isDropped, life}) => isDropped || life === 'lasting');

/** These answer only their own conditions or credentials. */
const PARTIAL_STATUSES = [304, 401, 403, 412];

/** Compares a new answer with the stored ones that the timeline says it may be. */
export class AnswerJudge {
  constructor(
    private readonly keys: RequestKeys,
    private readonly variants: Variants,
    private readonly ignored: FieldPaths,
    private readonly stores: boolean,
  ) {}

  async judge(
    entry: Keyed,
    stored: Snapshot[],
    filing: Take | Renewal,
    issuedTimes: string[] = [],
  ): Promise<Verdict> {
    const take = filing instanceof Take ? filing : undefined;
    const fingerprint = [fingerprintOf(neutralized(entry, madeUpIn(entry.key))), issuedTimes].join();
    const isAlike =
      entry.conversation && ((old: Snapshot) => !old.conversation || this.#saysTheSame(entry, old));
    const kin = filing.kinAmong(stored, fingerprint, isAlike);
    const previous = kin.previous?.entry;
    const holder = await this.#holderAmong(kin, entry, issuedTimes);

    const older = isAlike ? filing.older.filter(old => old.conversation && isAlike(old)) : filing.older;
    // Where nothing is stored, a repeat that the cache answered in the recording has no answer of its own there.
    const isNews =
      (this.stores || !take?.isRepeat) && (!holder || (previous !== undefined && holder !== previous));
    const baseline = isNews
      ? await closestAnswer(older, previous, this.#comparable(entry), this.ignored, this.#comparable)
      : undefined;
    const isOwnAnswer = baseline && baseline.entry.ref !== previous?.ref && take?.isConfirmed(baseline.entry);

    const mayReplace = (old: Snapshot): boolean =>
      !PARTIAL_STATUSES.includes(entry.response.status) || this.variants.supersedes(entry, old);
    const {addsEntry, changes, copies} = filing.revise(stored, kin, holder, mayReplace);
    const placementOf = (old: Snapshot): Placement | null | undefined => {
      if (changes.has(old.startedAt)) return changes.get(old.startedAt);
      const steps = addsEntry && mayReplace(old) && (isAlike?.(old) ?? true) && take?.withoutThisStep(old);
      if (!steps) return undefined;
      return steps.length > 0 ? {...placementIn(old), steps} : null;
    };
    const changeOf = (old: Snapshot): Amendment | null | undefined => {
      const placement = placementOf(old);
      const names = placement !== null && copies?.size && copies.get(old.startedAt);
      if (!names) return placement;
      const headers = new Map(names.map(name => [name, entry.request.headers.filter(own => own === name)]));
      return {...(placement ?? placementIn(old)), headers};
    };
    return {
      holder,
      previous,
      changesFile: addsEntry || changes.size > 0 || Boolean(copies?.size),
      changeOf,
      concerns: entries => [
        ...[...changes.keys(), ...(copies?.keys() ?? [])].flatMap(id => placesStartedAt(entries, id)),
        ...(addsEntry && take ? take.placesOfRivals(entries) : []),
      ],
      findings: baseline && !isOwnAnswer ? baseline.findings : [],
      wasCompared: holder !== undefined || older.length > 0,
      settle: id => take?.settle(kin, id, fingerprint),
    };
  }

  async #holderAmong({candidates}: Kin, entry: Keyed, issuedTimes: string[]): Promise<Snapshot | undefined> {
    for (const {entry: old, isProven} of candidates) {
      const hasTimes =
        issuedTimes.every(time => old.now?.[time] !== undefined) &&
        haveSameDistances({values: entry.key.values, distances: entry.now ?? {}}, old);
      if (hasTimes && (isProven || (await this.#isSame(old, entry)))) return old;
    }
    return undefined;
  }

  readonly #comparable = <E extends Keyed>(entry: E): E =>
    neutralized(entry, [...madeUpIn(entry.key), ...madeUpInConversation(this.keys, entry)]);

  /** Two failures differ only in their words, such as a port. */
  async #isSame(old: Snapshot, entry: Keyed): Promise<boolean> {
    const [was, now] = [old.response, entry.response];
    if (isFailure(was) || isFailure(now))
      return isFailure(was) === isFailure(now) && was.status === now.status;
    return (await compareAnswers(this.#comparable(old), this.#comparable(entry), this.ignored)).length === 0;
  }

  /** Whether the client's side of two conversations is the same. */
  #saysTheSame(entry: Entry, old: Snapshot): boolean {
    const said = (one: Entry): string => clientSideOf(this.keys, old.request, one, 'made up');
    return said(old) === said(entry);
  }
}
