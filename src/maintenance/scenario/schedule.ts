import type {Snapshot} from '../../matching/snapshot';
import {followsScope} from '../../timeline/writes';
import {type Call, lastOf} from './order';
import {reachedFrom, type Scenario} from './scenario';

/** Scenarios that share a login or an id, and their requests in the order in which to send them. */
export interface Family {
  scenarios: Scenario[];
  turns: {scenario: Scenario; call: Call}[];
}

const LOGOUT = /(log|sign)[_-]?(out|off)|revoke/i;

/** As an `after` hook does. It has to wait for the scenarios that use what it ends. */
function tearsDown(call: Call): boolean {
  const {method, resource} = lastOf(call).key;
  return method === 'DELETE' || LOGOUT.test(resource) || followsScope(call[0].step);
}

const PHASES = ['uses', 'ends', 'finds gone'] as const;

/** What a scenario does with the things and the login of others. Dates do not tell, as an unchanged entry keeps its own. */
function phaseOf({borrowed, entries, issuers}: Scenario): (typeof PHASES)[number] {
  const isDeleted = borrowed.some(
    ({entry: {key}, id}) => key.method === 'DELETE' && key.resource.endsWith(`/${id}`),
  );
  if (isDeleted || (issuers.size === 0 && entries.some(({key}) => LOGOUT.test(key.resource)))) return 'ends';
  const isGone =
    borrowed.length > 0 && borrowed.every(({entry}) => [404, 410].includes(entry.response.status));
  return isGone ? 'finds gone' : 'uses';
}

function familyOf(scenarios: Scenario[], callsOf: (scenario: Scenario) => Call[]): Family {
  const byPhase = PHASES.flatMap(phase => scenarios.filter(scenario => phaseOf(scenario) === phase));
  const ordered = reachedFrom(byPhase, ({needs}) => needs);
  const [turns, teardown]: Family['turns'][] = [[], []];
  for (const scenario of ordered) {
    const own = callsOf(scenario).map(call => ({scenario, call}));
    const lastNeeded = own.findLastIndex(({call}) => scenario.issuers.has(lastOf(call)));
    const end = lastNeeded < 0 ? -1 : own.findIndex(({call}, i) => i > lastNeeded && tearsDown(call));
    if (end >= 0) teardown.unshift(...own.splice(end));
    turns.push(...own);
  }
  return {scenarios: ordered, turns: [...turns, ...teardown]};
}

/** What has to be sent for the picked entries. To be stored, a scenario must run whole. */
export function familiesFor(all: Scenario[], picked: Set<string>, isWhole: boolean): Family[] {
  const isPicked = ({ref}: Snapshot): boolean => picked.has(ref);
  const wanted = reachedFrom(
    all.filter(({entries, leftOver}) => [...entries, ...leftOver].some(isPicked)),
    ({needs, ties}) => (isWhole ? [...needs, ...ties] : needs),
  );
  const neighbours = new Map(wanted.map(scenario => [scenario, [...scenario.needs]]));
  const needed = new Set(wanted.flatMap(({needs}) => [...needs]));
  for (const scenario of wanted) for (const other of scenario.needs) neighbours.get(other)!.push(scenario);

  const callsOf = (scenario: Scenario): Call[] => {
    const counts = ({entry}: Call[0]): boolean =>
      isWhole || isPicked(entry) || (needed.has(scenario) && scenario.issuers.has(entry));
    return scenario.calls.slice(0, scenario.calls.findLastIndex(call => call.some(counts)) + 1);
  };
  const dateOf = ({calls}: Scenario): number => calls[0]?.[0].entry.startedAt ?? 0;
  const byDate = (a: Scenario, b: Scenario): number => dateOf(a) - dateOf(b);
  const placed = new Set<Scenario>();
  return wanted.sort(byDate).flatMap(scenario => {
    if (placed.has(scenario)) return [];
    const members = reachedFrom([scenario], one => neighbours.get(one)!);
    for (const member of members) placed.add(member);
    return familyOf(members.sort(byDate), callsOf);
  });
}
