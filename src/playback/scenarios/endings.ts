import {asError} from '../../support/errors';
import {getOrCreate} from '../../support/maps';
import {hostProcess} from '../../support/timers';
import {Grouping} from './grouping';
import type {MadeThings} from './made-things';
import type {ScenarioNeeds} from './needs';
import type {Scenario} from './scenario';
import {Settlement} from './settlement';
import type {Visit} from './visit';

/** Tells when each scenario has ended: once its scope is left and its calls are over. */
export class Endings {
  readonly #open = new Map<Visit, Grouping>();
  #listensForExit = false;

  readonly #settlement: Settlement;

  constructor(
    private readonly needs: ScenarioNeeds,
    things: MadeThings,
  ) {
    this.#settlement = new Settlement(needs, things);
  }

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
    try {
      this.#settlement.close();
      this.needs.debts.settle();
    } catch (error) {
      this.needs.warn(`Could not finish the refresh: ${asError(error).message}`);
    }
  }

  groupingOf(visit: Visit): Grouping {
    return getOrCreate(this.#open, visit, () => new Grouping(visit));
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
    this.#settlement.take(visit, scenario, hasFailed);
  }
}
