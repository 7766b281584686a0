import type {Snapshot} from '../../matching/snapshot';
import {splitUrl} from '../../message/url';
import {barePlaceholders, PLACEHOLDERS, placeholdersIn} from '../../redaction';
import {Membership} from '../../timeline/membership';
import {scenariosOf} from '../../timeline/scenarios';
import {storedAnswer} from '../carrying/answer';
import {isUnique, Sources} from '../carrying/sources';
import {type Call, callsInOrder, lastOf} from './order';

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
}

function scenariosIn(scope: string, all: Snapshot[]): Scenario[] {
  const membership = new Membership(all, scope !== '');
  const scenarioOf = (entries: Snapshot[], leftOver: Snapshot[] = []): Scenario => {
    const links = {needs: new Set<Scenario>(), ties: new Set<Scenario>(), issuers: new Set<Snapshot>()};
    return {scope, entries, leftOver, calls: callsInOrder(entries), ...links};
  };
  return scenariosOf(all, scope !== '').flatMap(group => {
    const leftOver = group.filter(entry => membership.isLeftOver(entry));
    const whole = scenarioOf(
      group.filter(entry => !leftOver.includes(entry)),
      leftOver,
    );
    // The callers and variants of one read have nothing to do with each other.
    const isOneRead =
      leftOver.length === 0 && group.every(({file, key}) => file === group[0].file && key.kind === 'read');
    const stands = whole.calls.flat();
    if (!isOneRead || whole.calls.length === 1 || stands.length > group.length) return whole;
    return whole.calls.map(call => scenarioOf(call.map(({entry}) => entry)));
  });
}

function tokensIssuedBy({response: {redacted, headers, body}, request}: Snapshot): string[] {
  if (!redacted) return [];
  const text = `${headers.raw.join()} ${Buffer.isBuffer(body) ? body.toString('latin1') : ''}`;
  const sent = tokensSentBy(request);
  return (text.match(PLACEHOLDERS) ?? []).map(barePlaceholders).filter(token => !sent.includes(token));
}

export function tokensSentBy({url, headers, body}: Snapshot['request']): string[] {
  const found = placeholdersIn({
    path: splitUrl(url).path,
    headers,
    body: Buffer.isBuffer(body) ? body : Buffer.of(),
  });
  return found.filter(token => token.startsWith('__redacted_')).map(barePlaceholders);
}

const isAround = (outer: Scenario, inner: Scenario): boolean =>
  outer.scope === '' || inner.scope.startsWith(`${outer.scope}/`);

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

function need(scenario: Scenario, other: Scenario, issuer: Snapshot): void {
  scenario.needs.add(other);
  other.issuers.add(issuer);
}

/** A login in a `before` hook is stored in another scope than the tests that send its token. */
function linkByTokens(scenarios: Scenario[]): void {
  const issuers = new Map<string, {scenario: Scenario; entry: Snapshot}[]>();
  for (const scenario of scenarios) {
    for (const entry of scenario.entries)
      for (const token of tokensIssuedBy(entry))
        (issuers.get(token) ?? issuers.set(token, []).get(token)!).push({scenario, entry});
  }
  for (const scenario of scenarios) {
    for (const token of new Set(scenario.entries.flatMap(({request}) => tokensSentBy(request)))) {
      const all = issuers.get(token) ?? [];
      if (all.length === 0 || all.some(issuer => issuer.scenario === scenario)) continue;
      const issuer = all.find(one => isAround(one.scenario, scenario)) ?? all[0];
      need(scenario, issuer.scenario, issuer.entry);
    }
  }
}

/** So is what such a hook creates. */
async function linkByIds(scenarios: Scenario[]): Promise<void> {
  const created = new Sources();
  const owners = new Map<Snapshot, Scenario>();
  // Of equal ids the last counts, and a hook's is likelier than another test's.
  for (const scenario of scenarios.toSorted((a, b) => b.scope.length - a.scope.length)) {
    for (const entry of scenario.calls.map(lastOf).filter(({key}) => key.kind !== 'read')) {
      created.note(entry, await storedAnswer(entry.response));
      owners.set(entry, scenario);
    }
  }
  for (const scenario of owners.size > 0 ? scenarios : []) {
    const own = new Sources();
    for (const entry of scenario.calls.map(lastOf)) {
      const answer = await storedAnswer(entry.response);
      const ownValues = own.usesIn(entry, answer).map(({source}) => source.field.value);
      for (const {source, isDoubtful} of created.usesIn(entry, answer)) {
        const [other, {value}] = [owners.get(source.entry)!, source.field];
        if (other.scope === scenario.scope || isDoubtful || ownValues.includes(value)) continue;
        if (!isAround(other, scenario) && !isUnique(value)) continue;
        need(scenario, other, source.entry);
        scenario.ties.add(other);
        other.ties.add(scenario);
      }
      if (scenario.calls.length > 1) own.note(entry, answer);
    }
  }
}

/** The scenarios of a whole folder, given each scope's entries. */
export async function scenariosAmong(scopes: Map<string, Snapshot[]>): Promise<Scenario[]> {
  const scenarios = [...scopes].flatMap(([scope, entries]) => scenariosIn(scope, entries));
  linkByTokens(scenarios);
  if (scopes.size > 1) await linkByIds(scenarios);
  return scenarios;
}
