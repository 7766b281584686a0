import type {Snapshot} from '../../matching/snapshot';
import type {ProxyRequest} from '../../message/request';
import {now} from '../../support/clock';
import {asError} from '../../support/errors';
import {lazy, lazyModule} from '../../support/lazy';
import {hasUnsettledAnswer} from '../../timeline/choice';
import {isUnit, Membership} from '../../timeline/membership';
import type {Turn} from '../../timeline/turn';
import * as warning from '../../timeline/warnings';
import type {Expiry} from '../expiry';
import type {KeyedRequest} from '../keyed-request';
import type {Scope} from '../scope';
import {MetLog} from './met';
import type {ScenarioNeeds} from './needs';
import type * as RefereeModule from './referee';
import {Visit} from './visit';
import type {Watch} from './watch';

const refereeModule = lazyModule<typeof RefereeModule>(`${__dirname}/referee`);

/** A retry may be in another process, which can tell the attempt before only by its date. */
const RETRY_WINDOW_MS = 10 * 60 * 1000;

/** Sees that a scenario is replayed or refreshed as a whole. A run that only replays needs nothing but this part. */
export class ScenarioKeeper {
  readonly #visits = new WeakMap<Scope, Visit>();
  readonly #log = new MetLog();
  #referee?: RefereeModule.Referee;

  readonly #recover = lazy(() => {
    try {
      this.needs.store.recover();
    } catch (error) {
      this.needs.warn(`Could not finish a recording that was cut short: ${asError(error).message}`);
    }
    return true;
  });

  constructor(private readonly needs: ScenarioNeeds) {}

  /** Before a request's snapshots are looked for. */
  enter(scope: Scope): void {
    if (this.#visits.has(scope)) return;
    const {store, mode} = this.needs;
    const visit = new Visit(scope.folder, store, mode.stores ? this.#log : undefined);
    this.#visits.set(scope, visit);
    if (!mode.stores) return;
    this.#recover();
    this.#referee?.endings.endVisitsTo(scope.folder);
    const isJustRecorded = (entry: Snapshot): boolean => now() - entry.startedAt < RETRY_WINDOW_MS;
    if (visit.isNamed && (this.#isDue(visit) || (scope.isRetry && visit.entries().some(isJustRecorded))))
      this.#getReferee().recordWhole(visit);
  }

  isFresh(scope: Scope, entry: Snapshot, request: ProxyRequest): boolean {
    const visit = this.#visits.get(scope)!;
    const recording = visit.scenarios.get(entry.file)?.recording;
    if (!recording) return this.#isFresh(visit, entry, request);
    const checkedAt = recording.checkedAt(entry);
    return checkedAt !== undefined && this.needs.expiry.isFresh(entry, request, checkedAt);
  }

  isRecordingWhole(scope: Scope): boolean {
    const [scenario] = this.#visits.get(scope)!.scenarios.values();
    return scenario?.recording !== undefined;
  }

  /** For a turn that would ask the backend. It may change the turn to a replay. */
  review(keyed: KeyedRequest, turn: Turn, mayReplay: boolean): Watch | undefined {
    if (!this.needs.mode.stores) return undefined;
    return this.#getReferee().review(this.#visits.get(keyed.scope)!, keyed, turn, mayReplay);
  }

  /** Gives any warnings. */
  noteReplayed(scope: Scope, entry: Snapshot): string[] | undefined {
    const visit = this.#visits.get(scope)!;
    if (visit.hasMet(entry)) return undefined;
    visit.note(entry, false);
    const {membership} = visit;
    membership.learn(entry);
    if (entry.isPartial) return [warning.recordedInPart(entry)];
    const isApart = membership.isOutdated(entry) || (visit.isNamed && membership.isForeign(entry));
    return isApart ? [warning.ofOtherRecording(entry)] : undefined;
  }

  leave(scope: Scope): void {
    const visit = this.#visits.get(scope);
    if (visit) this.#referee?.endings.end(visit, scope.hasFailed());
  }

  close(hasFailed: boolean): void {
    this.#referee?.endings.close(hasFailed);
  }

  #isDue(visit: Visit): boolean {
    const entries = visit.entries();
    if (!isUnit(entries, true)) return entries.some(entry => this.#referee?.things.usesRemade(visit, entry));
    const membership = new Membership(entries, true);
    const members = entries.filter(entry => !membership.isLeftOver(entry));
    return (
      members.some(entry => !this.#isFresh(visit, entry, entry.request) || membership.isForeign(entry)) ||
      hasUnsettledAnswer(members)
    );
  }

  #isFresh(visit: Visit, entry: Snapshot, request: Parameters<Expiry['isFresh']>[1]): boolean {
    const {expiry, debts, mode} = this.needs;
    if (mode.fallsBack && (entry.isPartial || debts.isDue(entry.file)) && !visit.isLive(entry)) return false;
    if (this.#referee?.things.usesRemade(visit, entry) && !visit.isLive(entry)) return false;
    if (expiry.isFresh(entry, request)) return true;
    if (mode.trusts !== 'ttl') return false;
    // Another entry may tell that it was confirmed. Only a call to the backend is worth reading the whole top folder.
    if (visit.isNamed || (mode.stores && !visit.isLive(entry))) visit.entries();
    const {membership} = visit;
    return !membership.isEmpty && expiry.isFresh(entry, request, membership.checkedAt(entry));
  }

  #getReferee(): RefereeModule.Referee {
    return (this.#referee ??= new (refereeModule().Referee)(this.needs, this.#log));
  }
}
