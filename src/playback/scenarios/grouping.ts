import type {Snapshot} from '../../matching/snapshot';
import {isUnit} from '../../timeline/membership';
import {scenariosOf} from '../../timeline/scenarios';
import {Scenario} from './scenario';
import type {Visit} from './visit';

/** Makes a visit's scenarios as they are needed, and joins those that a request links. */
export class Grouping {
  readonly all = new Set<Scenario>();
  /** Some scenario here has entries of an earlier run. */
  hasOldEntries = false;
  #whole?: Scenario;
  #stored?: Map<string, Snapshot[]>;

  constructor(private readonly visit: Visit) {}

  /** A named scope's one scenario, once it has a write or that `isNeeded`. One that is empty has nothing to part either. */
  whole(isNeeded: boolean): Scenario | undefined {
    const {visit} = this;
    if (this.#whole || !visit.isNamed) return this.#whole;
    const entries = visit.entries();
    if (!isNeeded && entries.length > 0 && !isUnit(entries, true)) return undefined;
    const parts = [...this.all];
    const rest = entries.filter(({file}) => !visit.scenarios.has(file));
    this.#whole = this.#join([this.#add(new Scenario(rest, true)), ...parts]);
    for (const met of visit.metIn()) this.#whole.note(met);
    return this.#whole;
  }

  /** The one scenario that all of these files are in. */
  of(files: string[]): Scenario {
    const linked = files.map(file => this.visit.scenarios.get(file) ?? this.#make(file));
    return linked.length > 0 ? this.#join([...new Set(linked)]) : this.#add(new Scenario([]));
  }

  #make(file: string): Scenario {
    const {visit} = this;
    this.#stored ??= new Map(
      scenariosOf(visit.entries(), false).flatMap(group => group.map(entry => [entry.file, group] as const)),
    );
    const scenario = new Scenario([...(this.#stored.get(file) ?? [])]);
    scenario.files.add(file);
    for (const met of visit.metIn(scenario.files)) scenario.note(met);
    return this.#add(scenario);
  }

  #add(scenario: Scenario): Scenario {
    this.all.add(scenario);
    this.hasOldEntries ||= scenario.entries.length > 0;
    for (const file of scenario.files) this.visit.scenarios.set(file, scenario);
    return scenario;
  }

  #join([first, ...others]: Scenario[]): Scenario {
    for (const other of others) {
      first.absorb(other);
      this.all.delete(other);
    }
    return others.length > 0 ? this.#add(first) : first;
  }
}
