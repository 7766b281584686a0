import type {Snapshot} from '../../matching/snapshot';
import {type Call, callsInOrder} from './order';

/** Requests that are sent in order, and stored together or not at all. */
export interface Scenario {
  scope: string;
  entries: Snapshot[];
  /** Of older recordings, and never sent. */
  leftOver: Snapshot[];
  calls: Call[];
  /** The scenarios of other scopes that it has a token or an id from. */
  needs: Set<Scenario>;
  /** Those that give it an id, or have one from it. */
  ties: Set<Scenario>;
  /** Its entries whose answers other scenarios need. */
  issuers: Set<Snapshot>;
  /** Its entries that send or show a thing which another scenario made, with that thing's id. */
  borrowed: {entry: Snapshot; id: string}[];
}

export function need(scenario: Scenario, other: Scenario, issuer: Snapshot): void {
  scenario.needs.add(other);
  other.issuers.add(issuer);
}

export function tie(scenario: Scenario, other: Scenario, issuer: Snapshot): void {
  need(scenario, other, issuer);
  scenario.ties.add(other);
  other.ties.add(scenario);
}

export const isAround = (outer: Scenario, inner: Scenario): boolean =>
  outer.scope === '' || inner.scope.startsWith(`${outer.scope}/`);

export function scenarioOf(scope: string, entries: Snapshot[], leftOver: Snapshot[] = []): Scenario {
  return {
    scope,
    entries,
    leftOver,
    calls: callsInOrder(entries),
    needs: new Set(),
    ties: new Set(),
    issuers: new Set(),
    borrowed: [],
  };
}

/** Everything that `links` leads to from these, each after what it leads to itself. */
export function reachedFrom(
  start: Scenario[],
  links: (scenario: Scenario) => Iterable<Scenario>,
): Scenario[] {
  const [seen, reached] = [new Set<Scenario>(), [] as Scenario[]];
  const visit = (scenario: Scenario): void => {
    if (seen.has(scenario)) return;
    seen.add(scenario);
    for (const next of links(scenario)) visit(next);
    reached.push(scenario);
  };
  start.forEach(visit);
  return reached;
}

/** The scenarios that stand or fall with this one, itself among them. */
export const unitOf = (scenario: Scenario): Scenario[] => reachedFrom([scenario], ({ties}) => ties);
