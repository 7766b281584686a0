import path from 'node:path';
import {createdBy} from '../../matching/issued';
import {asError} from '../../support/errors';
import {hostProcess} from '../../support/timers';
import {Membership} from '../../timeline/membership';
import type {Outcome} from '../../timeline/ties';
import {Grouping} from './grouping';
import type {ScenarioNeeds} from './needs';
import type {Scenario} from './scenario';
import type {Visit} from './visit';

/** Puts each scenario's new recording in the old one's place once its scope is left, or throws it away. */
export class Endings {
  readonly #open = new Map<Visit, Grouping>();
  #listensForExit = false;

  constructor(private readonly needs: ScenarioNeeds) {}

  /** A scenario with calls under way ends after the last of them. */
  end(visit: Visit, hasFailed: boolean): void {
    if (this.#open.get(visit)?.all.size === 0) this.#open.delete(visit);
    for (const scenario of this.#open.get(visit)?.all ?? []) {
      scenario.onIdle = () => this.#finish(visit, scenario, hasFailed);
      if (scenario.openCalls === 0) scenario.onIdle();
    }
  }

  /** A scope that is entered again must find the last visit's recording settled. */
  endVisitsTo(folder: string): void {
    for (const visit of this.#open.keys()) if (visit.folder === folder) this.#endNow(visit, false);
  }

  close(hasFailed: boolean): void {
    if (this.#listensForExit) hostProcess.off('exit', this.#onExit);
    for (const visit of this.#open.keys()) this.#endNow(visit, hasFailed);
    this.#attempt('note what is left to record', () => this.needs.debts.settle());
  }

  groupingOf(visit: Visit): Grouping {
    return this.#open.get(visit) ?? this.#open.set(visit, new Grouping(visit)).get(visit)!;
  }

  /** For a program that never calls `stop()`. */
  finishOnExit(): void {
    if (!this.#listensForExit) hostProcess.on('exit', this.#onExit);
    this.#listensForExit = true;
  }

  readonly #onExit = (code: number): void => {
    for (const {all} of this.#open.values())
      for (const scenario of all)
        if (scenario.openCalls > 0) scenario.flaw ??= 'the process ended in mid-request';
    this.close(code !== 0);
  };

  #endNow(visit: Visit, hasFailed: boolean): void {
    for (const scenario of this.#open.get(visit)!.all) {
      if (scenario.onIdle) scenario.onIdle();
      else this.#finish(visit, scenario, hasFailed);
    }
    this.#open.delete(visit);
  }

  #finish(visit: Visit, scenario: Scenario, hasFailed: boolean): void {
    const grouping = this.#open.get(visit);
    if (!grouping?.all.delete(scenario)) return;
    if (grouping.all.size === 0) this.#open.delete(visit);
    for (const file of scenario.files) visit.scenarios.delete(file);
    const {store, debts, warn} = this.needs;
    const {recording} = scenario;
    const what = scenario.isWhole
      ? path.join(store.root, visit.folder)
      : `${[...scenario.files][0]} and the snapshots that go with it`;
    this.#attempt(`store the new recording of ${what}`, () => {
      const outcome = recording?.outcome();
      const flaw = scenario.flaw ?? (outcome && flawOf(scenario, outcome, hasFailed));
      if (flaw === undefined) {
        recording?.complete(outcome);
        for (const file of outcome ? filesWithNewIds(outcome) : []) debts.spare(file);
        return debts.pay([`scope ${visit.folder}`, ...scenario.answered], scenario.used);
      }
      recording?.abandon();
      // The run has not come to all of the recording that stays, and hcp prune must not take that apart.
      for (const {file} of recording ? scenario.entries : []) store.usedFiles.add(file);
      if (flaw && recording) warn(`Kept the old recording of ${what}, as ${flaw}.`);
    });
  }

  #attempt(what: string, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.needs.warn(`Could not ${what}: ${asError(error).message}`);
    }
  }
}

function flawOf({tally}: Scenario, outcome: Outcome, hasFailed: boolean): string | undefined {
  const {before, added, confirmed, isNamedScope} = outcome;
  const membership = new Membership(before, isNamedScope);
  const members = before.filter(entry => !membership.isLeftOver(entry));
  const asked = added.length + confirmed.length;
  if (asked === 0) return '';
  const route = tally.setbackSince(members);
  if (route) return `the backend failed or refused ${route}, for which it has a success`;
  return hasFailed && asked < members.length ? 'the run failed before it had asked for as much' : undefined;
}

function filesWithNewIds({before, added}: Outcome): string[] {
  const known = new Set(before.flatMap(createdBy));
  return added.filter(entry => createdBy(entry).some(id => !known.has(id))).map(({file}) => file);
}
