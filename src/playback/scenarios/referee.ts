import fs from 'node:fs';
import path from 'node:path';
import type {Key} from '../../matching/key';
import {ignore} from '../../message/body';
import {placeholdersIn} from '../../redaction';
import {allSnapshotFiles} from '../../store/har-files';
import {debugChannel} from '../../support/debug';
import {asError} from '../../support/errors';
import {routeOf} from '../../timeline/tally';
import type {Turn} from '../../timeline/turn';
import * as warning from '../../timeline/warnings';
import type {KeyedRequest} from '../keyed-request';
import {Rerecording} from '../record/rerecording';
import {Endings} from './endings';
import type {MetLog} from './met';
import type {ScenarioNeeds} from './needs';
import type {Scenario} from './scenario';
import {type Sources, Trail} from './trail';
import type {Visit} from './visit';
import {type Doubt, Watch} from './watch';

const debug = debugChannel('playback');

const nameOf = (file: string): string => path.basename(file, '.har');
const namesOf = (key: Key): string[] => [key.likeness ?? key.id, routeOf(key)];

/** Decides, for a request that needs the backend, what that means for its scenario. */
export class Referee {
  readonly endings: Endings;
  readonly #trail: Trail;
  readonly #issuers = new Map<string, string[]>();

  constructor(
    private readonly needs: ScenarioNeeds,
    private readonly log: MetLog,
  ) {
    this.endings = new Endings(needs);
    this.#trail = new Trail(needs.store, log);
  }

  recordWhole(visit: Visit): void {
    this.#goLive(visit, this.endings.groupingOf(visit).whole()!);
  }

  /** Undefined if the turn is no longer one that asks. */
  review(visit: Visit, keyed: KeyedRequest, turn: Turn, mayReplay: boolean): Watch | undefined {
    const {mode, debts, warn} = this.needs;
    const {key, transit, scope} = keyed;
    const isWrite = key.kind !== 'read';
    const entry = turn.choice?.entry;
    const own = entry?.file.endsWith('.har') && !visit.isLive(entry) ? entry : undefined;
    const placeholders = placeholdersIn(transit.request);
    const watch = (scenario?: Scenario, doubt?: Doubt): Watch =>
      new Watch({visit, key, names: namesOf(key), scenario, doubt, placeholders, debts});

    const grouping = this.endings.groupingOf(visit);
    const whole = grouping.whole(isWrite);
    const isFirstRecording = !own && visit.scenarios.size === 0 && !this.log.hasReplays;
    if (isFirstRecording && placeholders.length === 0) return watch(whole);
    const sources = this.#trail.sourcesOf(transit.request, key, placeholders, visit);
    const near = sources.near.filter(({isLive, file}) => own || !isLive || visit.scenarios.has(file));
    const scenario = whole ?? grouping.of([...(own ? [own.file] : []), ...near.map(({file}) => file)]);
    if (!mode.fallsBack) {
      if (own || (whole && isWrite)) this.#goLive(visit, scenario);
      return watch(scenario);
    }

    const isRepeatedQuestion = scenario.isLone && key.kind === 'plain POST' && near.length === 0;
    const replayedWrite = isRepeatedQuestion ? undefined : scenario.lastReplayedWrite;
    const elsewhere = this.#neededElsewhere(sources, placeholders);
    const lacked = elsewhere[0] ?? replayedWrite?.file;
    const lacksState = lacked !== undefined || placeholders.length > 0 || scenario.hasFallenBack;
    const replayed = scenario.recording || scenario.isLone ? undefined : scenario.firstReplayed;
    const owe = (files: string[]): void => {
      scenario.debtor ??= scenario.isWhole
        ? `scope ${visit.folder}`
        : namesOf(key)[Number(sources.sendsIssued)];
      this.#incur(scenario.debtor, [...scenario.used, ...files]);
    };

    if (
      mayReplay &&
      (replayed || (lacksState && !scenario.isLone) || elsewhere.length + placeholders.length > 0)
    ) {
      const isCutOff = scenario.hasFallenBack || elsewhere.length + placeholders.length > 0;
      scope.timeline.reconsider(turn, {heedsLiveWrites: scenario.hasLiveWrite && !isCutOff, isCutOff});
      if (turn.isStale && !scenario.hasFallenBack) {
        owe(elsewhere);
        warn(warning.keptTogether(nameOf(lacked ?? replayed?.file ?? '')));
      }
      if (turn.action !== 'ask') {
        if (scenario.recording) scenario.fallBack();
        return undefined;
      }
    }

    if (lacksState) {
      owe(elsewhere);
      if (scenario.recording) scenario.flaw = '';
      return watch(scenario, {
        isSure: true,
        after: nameOf(lacked ?? scenario.firstReplayed?.file ?? ''),
        owe: ignore,
      });
    }
    if (replayed && (isWrite || scenario.hasLiveWrite)) {
      owe([]);
      warn(warning.recordedFromTheMiddle(nameOf(replayed.file)));
      this.#goLive(visit, scenario);
    } else if (!replayed && !scenario.isLone && (own || (whole && isWrite))) this.#goLive(visit, scenario);

    const likely = sources.likely.map(({file}) => file);
    const doubt = likely.length > 0 && {isSure: false, after: nameOf(likely[0]), owe: () => owe(likely)};
    return watch(scenario, doubt || undefined);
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
      fs.readFileSync(file).includes(placeholder) &&
      store
        .readOrSkip(file, ignore)
        .some(({response: {headers, body}}) =>
          `${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString() : ''}`.includes(placeholder),
        );
    if (!this.#issuers.has(placeholder))
      this.#issuers.set(placeholder, allSnapshotFiles(store.root).filter(hasIssued));
    return this.#issuers.get(placeholder)!;
  }

  #incur(debtor: string, files: string[]): void {
    try {
      this.needs.debts.incur(debtor, files);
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
