import {hash} from 'node:crypto';
import type {Snapshot} from '../matching/snapshot';
import {isOutage, isPending} from '../matching/statuses';
import {folding, select} from '../support/growing-lists';
import type {Headers, Question} from './question';

export interface Narrowed {
  entries: Snapshot[];
  /** A header that tells the entries apart, and has a value that none of them has. */
  unknown?: {name: string; isSure: boolean};
}

/** Variants see to these. */
const QUALIFIER = /^(if-|range$)/;
/** These change with each upgrade of a client. */
export const isClientName = (name: string): boolean => /user-agent|^sec-ch-ua/.test(name);
/** A time, a long number, or a jumble of letters and digits. */
const LOOKS_GENERATED = /\d{4}|\d\d:\d\d:\d\d|\d[a-z]+\d|[a-z]\d+[a-z]{2}|[\da-z]{24}/i;

const gists = new WeakMap<Snapshot, string>();

/** The same for two entries that say the same, headers apart. */
function gistOf(entry: Snapshot): string {
  let gist = gists.get(entry);
  if (gist === undefined) {
    const {status, headers, body} = entry.response;
    const content = Buffer.isBuffer(body) ? hash('sha256', body, 'base64') : body.digest;
    gists.set(
      entry,
      (gist = `${status} ${headers.get('location')} ${headers.get('content-type')} ${content}`),
    );
  }
  return gist;
}

export const differInAnswers = (entries: Snapshot[]): boolean =>
  entries.length > 1 &&
  select(entries, 'differing', entry => gistOf(entry) !== gistOf(entries[0])).length > 0;

/** Sets of entries between which no write could explain a difference. A write's own repeats form one set. */
function peersAmong(entries: Snapshot[], {key}: Question): Snapshot[][] {
  if (key.kind !== 'read') return [entries];
  const byHistory = new Map<string, Snapshot[]>();
  for (const entry of entries) {
    for (const {history} of entry.steps!)
      (byHistory.get(history) ?? byHistory.set(history, []).get(history)!).push(entry);
  }
  return [...byHistory.values()];
}

/** The headers that differ where answers do, each with whether it explains every difference. */
function tellingHeaders(entries: Snapshot[], question: Question): Map<string, boolean> {
  const telling = new Map<string, boolean>();
  for (const peers of peersAmong(entries, question).filter(differInAnswers)) {
    for (const name of new Set(peers.flatMap(entry => [...question.headersOf(entry).keys()]))) {
      const valueOf = (entry: Snapshot): string | undefined => question.headersOf(entry).get(name);
      const gistByValue = new Map(peers.map(entry => [valueOf(entry), gistOf(entry)]));
      if (gistByValue.size === 1 || QUALIFIER.test(name)) continue;
      const explainsAll = peers.every(entry => gistByValue.get(valueOf(entry)) === gistOf(entry));
      telling.set(name, explainsAll || (telling.get(name) ?? false));
    }
  }
  return telling;
}

const headersDiffer = folding<Snapshot, {first?: Headers; inAny: boolean}, Question>(
  () => ({inAny: false}),
  (state, entry, question) => {
    state.inAny ||= !areSameHeaders((state.first ??= question.headersOf(entry)), question.headersOf(entry));
  },
);

export const areSameHeaders = (one: Headers, other: Headers): boolean =>
  one.size === other.size && [...one].every(([name, value]) => other.get(name) === value);

/** Keeps the entries that agree with the request in each header that the recording shows to matter. */
export function narrowByHeaders(entries: Snapshot[], question: Question): Narrowed {
  if (entries.length < 2 || !headersDiffer(entries, question).inAny) return {entries};
  const telling = tellingHeaders(entries, question);
  if (telling.size === 0) return {entries};

  const live = question.headers();
  const agreeingIn = (name: string): Snapshot[] =>
    entries.filter(entry => question.headersOf(entry).get(name) === live.get(name));
  // A header that explains everything goes before one that may differ only by chance.
  const names = [...telling.keys()].sort((a, b) => Number(telling.get(b)) - Number(telling.get(a)));
  const known = names.filter(name => agreeingIn(name).length > 0);
  if (known.length > 0) {
    const narrowed = narrowByHeaders(agreeingIn(known[0]), question);
    const contrary = known.find(
      name =>
        telling.get(name) &&
        narrowed.entries.every(entry => question.headersOf(entry).get(name) !== live.get(name)),
    );
    return contrary && !narrowed.unknown ? {...narrowed, unknown: {name: contrary, isSure: false}} : narrowed;
  }
  const explaining = names.filter(name => telling.get(name));
  const isSteady = (name: string): boolean =>
    !isClientName(name) &&
    ![live, ...entries.map(entry => question.headersOf(entry))].some(headers =>
      LOOKS_GENERATED.test(headers.get(name) ?? ''),
    );
  // An answer that says "not yet" is explained by time as well as by any header.
  const steady = entries.some(({response}) => isPending(response) || isOutage(response))
    ? undefined
    : explaining.find(isSteady);
  const name = steady ?? explaining.at(0);
  return {entries, unknown: name === undefined ? undefined : {name, isSure: steady !== undefined}};
}

/** A header whose value is that of another entry than the chosen one, where a write may or may not explain their answers. */
export function mistakenHeader(
  chosen: Snapshot,
  entries: Snapshot[],
  question: Question,
): string | undefined {
  if (entries.length < 2) return undefined;
  const [live, recorded] = [question.headers(), question.headersOf(chosen)];
  return [...live.keys(), ...recorded.keys()].find(
    name =>
      live.get(name) !== recorded.get(name) &&
      !QUALIFIER.test(name) &&
      entries.some(
        other => question.headersOf(other).get(name) === live.get(name) && gistOf(other) !== gistOf(chosen),
      ),
  );
}
