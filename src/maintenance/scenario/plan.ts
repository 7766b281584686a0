import type {Snapshot} from '../../matching/snapshot';
import type {Redactor} from '../../redaction';
import {Membership} from '../../timeline/membership';
import {scenariosOf} from '../../timeline/scenarios';
import {supersededAmong} from './left-over';
import {link} from './links';
import {reachedFrom, type Scenario, scenarioOf} from './scenario';

function scenariosIn(scope: string, all: Snapshot[]): Scenario[] {
  const membership = new Membership(all, scope !== '');
  return scenariosOf(all, scope !== '').flatMap(group => {
    const leftOver = group.filter(entry => membership.isLeftOver(entry));
    const whole = scenarioOf(
      scope,
      group.filter(entry => !leftOver.includes(entry)),
      leftOver,
    );
    // The callers and variants of one read have nothing to do with each other.
    const isOneRead =
      leftOver.length === 0 && group.every(({file, key}) => file === group[0].file && key.kind === 'read');
    const stands = whole.calls.flat();
    if (!isOneRead || whole.calls.length === 1 || stands.length > group.length) return whole;
    return whole.calls.map(call =>
      scenarioOf(
        scope,
        call.map(({entry}) => entry),
      ),
    );
  });
}

/** Those of one scope that turn out to share an id have one order between them. */
function joined(scenarios: Scenario[]): Scenario[] {
  const waiting = new Set(scenarios);
  return scenarios.flatMap(first => {
    if (!waiting.has(first)) return [];
    const parts = reachedFrom([first], ({ties}) => [...ties].filter(({scope}) => scope === first.scope));
    for (const part of parts) waiting.delete(part);
    return scenarioOf(
      first.scope,
      parts.flatMap(({entries}) => entries),
      parts.flatMap(({leftOver}) => leftOver),
    );
  });
}

async function withoutSuperseded(scenario: Scenario): Promise<Scenario> {
  const {scope, entries, leftOver} = scenario;
  const superseded = scope === '' ? await supersededAmong(entries) : [];
  if (superseded.length === 0) return scenario;
  return scenarioOf(
    scope,
    entries.filter(entry => !superseded.includes(entry)),
    [...leftOver, ...superseded],
  );
}

/** The scenarios of a whole folder, given each scope's entries. */
export async function scenariosAmong(
  scopes: Map<string, Snapshot[]>,
  redactor: Redactor,
): Promise<Scenario[]> {
  const scenarios = await Promise.all(
    [...scopes].flatMap(([scope, entries]) => scenariosIn(scope, entries)).map(withoutSuperseded),
  );
  await link(scenarios, redactor);
  const fewer = joined(scenarios);
  if (fewer.length === scenarios.length) return scenarios;
  await link(fewer, redactor);
  return fewer;
}
