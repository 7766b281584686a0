import path from 'node:path';
import {createdBy} from '../../matching/issued';
import type {Snapshot} from '../../matching/snapshot';
import {asError} from '../../support/errors';
import {marksIn} from '../../timeline/dependents';
import {stepsHandedOver} from '../../timeline/heirs';
import {Membership} from '../../timeline/membership';
import {isClientName} from '../../timeline/telling-headers';
import type {Outcome} from '../../timeline/ties';
import type {MadeThings, User} from './made-things';
import type {ScenarioNeeds} from './needs';
import type {Scenario} from './scenario';
import type {Visit} from './visit';

interface Ended {
  visit: Visit;
  scenario: Scenario;
  /** Why its old recording must stay; empty if the user has been told. */
  flaw?: string;
}

/** One that has made a thing under a new id, or that uses a thing which another scope has made anew. */
interface Waiting extends Ended {
  /** The marks of the old ids. */
  lost: string[];
  used: string[];
}

/** Puts an ended scenario's new recording in the old one's place, or throws it away. */
export class Settlement {
  readonly #waiting: Waiting[] = [];
  readonly #visited = new Set<string>();

  constructor(
    private readonly needs: ScenarioNeeds,
    private readonly things: MadeThings,
  ) {}

  take(visit: Visit, scenario: Scenario, hasFailed: boolean): void {
    this.#visited.add(visit.folder);
    this.#attempt({visit, scenario}, () => {
      const outcome = scenario.recording?.outcome();
      const flaw = scenario.flaw ?? (outcome && this.#flawOf(scenario, outcome, hasFailed));
      const lost = outcome ? this.#idsLostTo(outcome) : [];
      const used = scenario.entries.flatMap(entry => this.things.remadeIn(visit, entry));
      const ended = {visit, scenario, flaw, lost, used};
      const waits = lost.length + used.length > 0 || this.#waiting.some(other => shareScope(other, ended));
      if (waits) this.#waiting.push(ended);
      else this.#settle(ended, flaw);
    });
  }

  /** Only now is it known which users of the old ids the run has left out. */
  close(): void {
    const {store, debts, warn} = this.needs;
    const waiting = this.#waiting.splice(0);
    const allLost = new Set(waiting.flatMap(({lost}) => lost));
    const own = new Set(waiting.flatMap(({scenario}) => [...scenario.files]));
    const isLeftOut = (scope: string, file: string): boolean =>
      !this.#visited.has(scope) && !own.has(file) && !store.usedFiles.has(file);
    const users = allLost.size > 0 ? this.things.usersOf(allLost, isLeftOut) : [];
    for (const group of groupsOf(waiting)) {
      const makerOf = ({mark}: User): Waiting | undefined => group.find(({lost}) => lost.includes(mark));
      const leftOut = users.filter(makerOf);
      const sender = leftOut.find(({sends}) => sends);
      const flawed = group.find(({flaw}) => flaw !== undefined);
      const shared = flawed
        ? `it goes with ${this.#nameOf(flawed)}, which could not be recorded again`
        : sender &&
          `${sender.file} needs the old id from ${this.#nameOf(makerOf(sender)!)}, and was not run. ` +
            'Run the whole suite, or prune that snapshot';
      for (const ended of group) this.#attempt(ended, () => this.#settle(ended, ended.flaw ?? shared));
      if (shared || leftOut.length === 0) continue;

      const [{file}] = leftOut;
      const maker = makerOf(leftOut[0])!;
      warn(
        `${file} was not run, and shows an id that ${this.#nameOf(maker)} no longer gives. ` +
          'The next auto run of both records them together.',
      );
      const files = [...maker.scenario.used, ...leftOut.map(user => user.file)];
      this.#attempt(maker, () => debts.incur(`scope ${store.scopeOf(file)}`, files));
    }
  }

  #settle({visit, scenario}: Ended, flaw: string | undefined): void {
    const {store, debts, warn} = this.needs;
    const {recording} = scenario;
    if (flaw !== undefined) {
      recording?.abandon();
      // The run has not come to all of the recording that stays, and hcp prune must not take that apart.
      for (const {file} of recording ? scenario.entries : []) store.usedFiles.add(file);
      if (flaw && recording)
        warn(`Kept the old recording of ${this.#nameOf({visit, scenario})}, as ${flaw}.`);
      return;
    }
    if (recording) {
      const outcome = recording.outcome();
      if (!scenario.isWhole) this.#handOverSteps(outcome);
      recording.complete();
      const known = new Set(outcome.before.flatMap(createdBy));
      for (const entry of outcome.added)
        if (createdBy(entry).some(id => !known.has(id))) debts.spare(entry.file);
    }
    debts.pay([visit.debtor, ...scenario.answered], scenario.used);
  }

  #flawOf({tally}: Scenario, outcome: Outcome, hasFailed: boolean): string | undefined {
    const members = membersOf(outcome);
    const asked = outcome.added.length + outcome.confirmed.length;
    if (asked === 0) return '';
    const setback = tally.setbackSince(members);
    if (setback) return `the backend failed or refused ${setback}, for which it has a success`;
    if (asked >= members.length) return undefined;
    const stop = this.needs.mode.fallsBack && tally.lastErrorSince(members);
    if (stop)
      return `the run stopped short after ${stop} got an error in place of a success. HCP_MODE=record stores that`;
    return hasFailed ? 'the run failed before it had asked for as much' : undefined;
  }

  /** A scenario that deletes what it has made leaves nothing for others. */
  #idsLostTo(outcome: Outcome): string[] {
    const asked = [...outcome.added, ...outcome.confirmed];
    const kept = new Set([...asked, ...outcome.unasked].flatMap(createdBy));
    const deletions = asked.filter(({key}) => key.method === 'DELETE').length;
    const makers = membersOf(outcome).filter(entry => createdBy(entry).some(id => !kept.has(id)));
    if (makers.length <= deletions || !makers.some(entry => this.things.mayServeOthers(entry))) return [];
    return marksIn(makers.flatMap(createdBy).filter(id => !kept.has(id)));
  }

  #handOverSteps(outcome: Outcome): void {
    const {store, variants} = this.needs;
    const spellingOf = (entry: Snapshot): string =>
      [
        variants.credentials.stored(entry).id,
        entry.key.operation,
        ...[...variants.meaningfulStored(entry)].filter(([name]) => !isClientName(name)),
        ...['range', 'if-none-match', 'if-modified-since'].map(name => entry.request.headers.get(name)),
      ].join();
    for (const [entry, steps] of stepsHandedOver(outcome, spellingOf)) store.place(entry, steps);
  }

  #nameOf({visit, scenario}: Ended): string {
    const [first] = scenario.files;
    return scenario.isWhole ? path.join(this.needs.store.root, visit.folder) : `the scenario of ${first}`;
  }

  #attempt(ended: Ended, work: () => void): void {
    try {
      work();
    } catch (error) {
      this.needs.warn(
        `Could not store the new recording of ${this.#nameOf(ended)}: ${asError(error).message}`,
      );
    }
  }
}

const shareScope = ({visit}: Ended, other: Ended): boolean =>
  visit.isNamed && visit.folder === other.visit.folder;

/** Those that stand or fall together. */
function groupsOf(waiting: Waiting[]): Waiting[][] {
  const needs = (user: Waiting, maker: Waiting): boolean => user.used.some(mark => maker.lost.includes(mark));
  let groups: Waiting[][] = [];
  for (const one of waiting) {
    const isLinked = (group: Waiting[]): boolean =>
      group.some(other => needs(one, other) || needs(other, one) || shareScope(one, other));
    const linked = groups.filter(isLinked);
    groups = [...groups.filter(group => !linked.includes(group)), [...linked.flat(), one]];
  }
  return groups;
}

function membersOf({before, isNamedScope}: Outcome): Snapshot[] {
  const membership = new Membership(before, isNamedScope);
  return before.filter(entry => !membership.isLeftOver(entry));
}
