import fs from 'node:fs';
import path from 'node:path';
import type {Key} from '../../matching/key';
import {ignore} from '../../message/body';
import {barePlaceholders, placeholdersIn} from '../../redaction';
import {allSnapshotFiles} from '../../store/har-files';
import {debugChannel} from '../../support/debug';
import {asError} from '../../support/errors';
import {getOrCreate} from '../../support/maps';
import {ChangingWrites} from '../../timeline/heirs';
import {routeOf} from '../../timeline/tally';
import type {Turn} from '../../timeline/turn';
import * as warning from '../../timeline/warnings';
import type {KeyedRequest} from '../keyed-request';
import {Rerecording} from '../record/rerecording';
import {Endings} from './endings';
import {MadeThings} from './made-things';
import type {MetLog} from './met';
import type {ScenarioNeeds} from './needs';
import type {Scenario} from './scenario';
import {type Sources, Trail} from './trail';
import type {Visit} from './visit';
import {type Doubt, Watch} from './watch';

const debug = debugChannel('playback');

const nameOf = (file: string): string => path.basename(file, '.har');
const namesOf = (key: Key): string[] => [key.likeness ?? key.id, routeOf(key)];

interface Standing {
  visit: Visit;
  key: Key;
  scenario: Scenario;
  sources: Sources;
  placeholders: string[];
}

/** What snapshots have answered of a request's scenario, in the backend's place. */
interface Lack {
  /** The name of one of them. */
  after: string;
  /** Else they were only reads, and the backend is no worse off. */
  isState: boolean;
  /** Asking is of no use: the backend has failed, or would not know the caller. */
  isCutOff: boolean;
  /** The files of other scopes among them. */
  elsewhere: string[];
}

/** Decides, for a request that needs the backend, what that means for its scenario. */
export class Referee {
  readonly endings: Endings;
  readonly things: MadeThings;
  readonly #trail: Trail;
  readonly #issuers = new Map<string, string[]>();

  constructor(
    private readonly needs: ScenarioNeeds,
    private readonly log: MetLog,
  ) {
    this.things = new MadeThings(needs.store);
    this.endings = new Endings(needs, this.things);
    this.#trail = new Trail(needs.store, log);
  }

  recordWhole(visit: Visit): void {
    this.#goLive(visit, this.endings.groupingOf(visit).whole(true)!);
  }

  /** Undefined if the turn is no longer one that asks. */
  review(visit: Visit, keyed: KeyedRequest, turn: Turn, mayReplay: boolean): Watch | undefined {
    const {key, transit, scope} = keyed;
    const placeholders = placeholdersIn(transit.request).map(barePlaceholders);
    const entry = turn.choice?.entry;
    const own = entry?.file.endsWith('.har') && !visit.isLive(entry) ? entry : undefined;
    const {things} = this;
    const onLive = (): void => own && things.noteRemade(visit, own);
    const watch = (scenario?: Scenario, doubt?: Doubt): Watch =>
      new Watch({
        visit,
        key,
        names: namesOf(key),
        scenario,
        doubt,
        placeholders,
        debts: this.needs.debts,
        onLive,
      });

    const grouping = this.endings.groupingOf(visit);
    const whole = grouping.whole(key.kind !== 'read');
    const isFirstRecording = !own && !this.log.hasReplays && !grouping.hasOldEntries;
    if (isFirstRecording && placeholders.length === 0) return watch(whole);

    const shown = own && this.log.hasReplays ? things.usesOf(visit).shownBy(own) : [];
    const sources = this.#trail.sourcesOf({request: transit.request, key, placeholders, own, shown}, visit);
    const near = whole
      ? []
      : sources.near.filter(({isLive, file}) => own || !isLive || visit.scenarios.has(file));
    const scenario = whole ?? grouping.of([...(own ? [own.file] : []), ...near.map(({file}) => file)]);
    const isRenewal = whole ? key.kind !== 'read' || (own && !turn.question.isFresh(own)) : own;
    const standing = {visit, key, scenario, sources, placeholders};
    const lack = this.needs.mode.fallsBack ? this.#lackOf(standing) : undefined;

    if (lack && mayReplay && this.#replaysAfterAll(keyed, turn, standing, lack)) return undefined;
    if (lack?.isState) {
      this.#owe(standing, lack.elsewhere);
      if (scenario.recording) scenario.flaw = '';
      return watch(scenario, {isSure: true, after: lack.after, owe: ignore});
    }
    const isChanging = lack && (key.kind !== 'read' || scenario.hasLiveWrite);
    if (isChanging) {
      this.#owe(standing, []);
      this.needs.warn(warning.recordedFromTheMiddle(lack.after));
    }
    const isHeld = (): boolean =>
      !scenario.isLone ||
      (own !== undefined && (things.mayServeOthers(own) || things.usesRemade(visit, own)));
    if (isChanging || (!lack && isRenewal && isHeld())) this.#goLive(visit, scenario);
    if (scenario.recording && !entry && key.kind !== 'read' && sources.sendsIssued) {
      scenario.changingWrites ??= new ChangingWrites(scenario.entries);
      turn.writeId = scenario.changingWrites.claim(key, scope.timeline.writes.history);
    }
    const likely = this.needs.mode.fallsBack ? sources.likely.map(({file}) => file) : [];
    if (likely.length === 0) return watch(scenario);
    return watch(scenario, {isSure: false, after: nameOf(likely[0]), owe: () => this.#owe(standing, likely)});
  }

  #lackOf({key, scenario, sources, placeholders}: Standing): Lack | undefined {
    const isRepeatedQuestion = scenario.isLone && key.kind === 'plain POST' && sources.near.length === 0;
    const write = isRepeatedQuestion ? undefined : scenario.lastReplayedWrite;
    const elsewhere = this.#neededElsewhere(sources, placeholders);
    const isCutOff = scenario.hasFallenBack || elsewhere.length + placeholders.length > 0;
    const read = scenario.recording || scenario.isLone ? undefined : scenario.firstReplayed;
    if (!write && !read && !isCutOff) return undefined;
    const after = nameOf(elsewhere[0] ?? (write ?? scenario.firstReplayed)?.file ?? '');
    return {after, isState: isCutOff || write !== undefined, isCutOff, elsewhere};
  }

  /** What has a snapshot stays with the snapshots that have answered, whatever its age. */
  #replaysAfterAll({scope}: KeyedRequest, turn: Turn, standing: Standing, lack: Lack): boolean {
    const {scenario} = standing;
    const {isCutOff} = lack;
    if (scenario.isLone && !isCutOff) return false;
    scope.timeline.reconsider(turn, {heedsLiveWrites: scenario.hasLiveWrite && !isCutOff, isCutOff});
    if (turn.action === 'ask') return false;
    if (turn.isStale && !scenario.hasFallenBack) {
      this.#owe(standing, lack.elsewhere);
      this.needs.warn(warning.keptTogether(lack.after));
    }
    if (scenario.recording) scenario.fallBack();
    return true;
  }

  /** The files, outside the request's scenario, that gave out what it sends. */
  #neededElsewhere({near, needed}: Sources, placeholders: string[]): string[] {
    const files = needed.map(({file}) => file);
    const isUnexplained = files.length === 0 && near.every(({isLive}) => isLive);
    return isUnexplained ? placeholders.flatMap(placeholder => this.#issuersOf(placeholder)) : files;
  }

  /** For a login that another process has replayed. */
  #issuersOf(placeholder: string): string[] {
    const {store} = this.needs;
    const hasIssued = (file: string): boolean =>
      fs.readFileSync(file).includes(placeholder.slice(-10, -2)) &&
      store
        .readOrSkip(file, ignore)
        .some(({response: {headers, body}}) =>
          barePlaceholders(`${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString() : ''}`).includes(
            placeholder,
          ),
        );
    return getOrCreate(this.#issuers, placeholder, () => allSnapshotFiles(store.root).filter(hasIssued));
  }

  /** Has the next run fetch the scenario again, and those `others` with it. */
  #owe({visit, key, scenario, sources}: Standing, others: string[]): void {
    scenario.debtor ??= scenario.isWhole ? visit.debtor : namesOf(key)[Number(sources.sendsIssued)];
    try {
      this.needs.debts.incur(scenario.debtor, [...scenario.used, ...others]);
    } catch (error) {
      debug?.('could not note what the next run must record: %s', asError(error).name);
    }
  }

  #goLive(visit: Visit, scenario: Scenario): void {
    if (scenario.recording || scenario.entries.length === 0) return;
    const {store} = this.needs;
    const entries = [...scenario.files].flatMap(file => store.readOrSkip(file, ignore));
    debug?.('recording a scenario of %d entries again, into drafts', entries.length);
    scenario.recording = new Rerecording(store, entries);
    for (const entry of entries) if (visit.isLive(entry)) scenario.recording.confirm(entry);
    this.endings.finishOnExit();
  }
}
