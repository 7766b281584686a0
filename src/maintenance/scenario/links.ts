import type {Snapshot} from '../../matching/snapshot';
import {splitUrl} from '../../message/url';
import {barePlaceholders, PLACEHOLDERS, placeholdersIn, type Redactor} from '../../redaction';
import {listIn} from '../../support/maps';
import {storedAnswer} from '../carrying/answer';
import {isUnique, Sources} from '../carrying/sources';
import {Tokens} from '../carrying/tokens';
import {linkByMadeThings} from './made-things';
import {lastOf} from './order';
import {isAround, need, type Scenario, tie} from './scenario';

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

/** A login in a `before` hook is stored in another scope than the tests that send its token. */
function linkByTokens(scenarios: Scenario[]): void {
  const issuers = new Map<string, {scenario: Scenario; entry: Snapshot}[]>();
  for (const scenario of scenarios) {
    for (const entry of scenario.entries)
      for (const token of tokensIssuedBy(entry)) listIn(issuers, token).push({scenario, entry});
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

const mayFollow = (entry: Snapshot, write: Snapshot): boolean =>
  entry.steps?.some(({writes}) => writes > (write.steps?.[0].writes ?? -1)) ?? true;

/** So is what such a hook's writes hand out. A token that is readable in its answer changes that, as an id does. */
async function linkByIds(scenarios: Scenario[], redactor: Redactor): Promise<void> {
  const [created, tokens] = [new Sources(), new Tokens(redactor)];
  const owners = new Map<Snapshot, Scenario>();
  // Of equal ids the last counts, and a hook's is likelier than another test's.
  for (const scenario of scenarios.toSorted((a, b) => b.scope.length - a.scope.length)) {
    for (const entry of scenario.calls.map(lastOf).filter(({key}) => key.kind !== 'read')) {
      const answer = await storedAnswer(entry.response);
      created.note(entry, answer);
      tokens.note(entry, answer);
      owners.set(entry, scenario);
    }
  }
  for (const scenario of owners.size > 0 ? scenarios : []) {
    const [own, ownTokens] = [new Sources(), new Tokens(redactor)];
    for (const entry of scenario.calls.map(lastOf)) {
      const answer = await storedAnswer(entry.response);
      const ownValues = own.usesIn(entry, answer).map(({source}) => source.field.value);
      for (const {source, isDoubtful} of created.usesIn(entry, answer)) {
        const [other, {value}] = [owners.get(source.entry)!, source.field];
        if (other === scenario || isDoubtful || ownValues.includes(value)) continue;
        const isInReach =
          other.scope === scenario.scope
            ? mayFollow(entry, source.entry)
            : isAround(other, scenario) || isUnique(value);
        if (isInReach) tie(scenario, other, source.entry);
      }
      for (const token of tokensSentBy(entry.request)) {
        const issuer = ownTokens.issuerOf(token) ? undefined : tokens.issuerOf(token);
        const isReadable = issuer && !token.includes('_cookie_') && !tokensIssuedBy(issuer).includes(token);
        if (isReadable && owners.get(issuer) !== scenario) tie(scenario, owners.get(issuer)!, issuer);
      }
      if (scenario.calls.length === 1) continue;
      own.note(entry, answer);
      ownTokens.note(entry, answer);
    }
  }
}

/** Notes in each scenario which others it needs. */
export async function link(scenarios: Scenario[], redactor: Redactor): Promise<void> {
  linkByTokens(scenarios);
  if (scenarios.length === 1) return;
  await linkByIds(scenarios, redactor);
  await linkByMadeThings(scenarios);
}
