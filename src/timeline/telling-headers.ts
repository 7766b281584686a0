import {hash} from 'node:crypto';
import type {Snapshot} from '../matching/snapshot';
import {isOutage, isPending} from '../matching/statuses';
import {folding, select, selectBy} from '../support/growing-lists';
import {getOrCreate} from '../support/maps';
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

/** Entries between which no write could explain a difference. A write's own repeats are peers too. */
interface Peers {
  firstGist?: string;
  differ: boolean;
  headers: Map<string, {gistByValue: Map<string | undefined, string>; explainsAll: boolean}>;
}

function join(peers: Peers, gist: string, headers: Headers): void {
  for (const name of headers.keys()) {
    if (peers.headers.has(name) || QUALIFIER.test(name)) continue;
    // Those before it all lack this header.
    const gistByValue = new Map(peers.firstGist === undefined ? [] : [[undefined, peers.firstGist]]);
    peers.headers.set(name, {gistByValue, explainsAll: !peers.differ});
  }
  for (const [name, header] of peers.headers) {
    const value = headers.get(name);
    header.explainsAll &&= (header.gistByValue.get(value) ?? gist) === gist;
    header.gistByValue.set(value, gist);
  }
  peers.differ ||= (peers.firstGist ??= gist) !== gist;
}

const peersAmong = folding<Snapshot, {byHistory: Map<string, Peers>; differing: Set<Peers>}, Question>({
  start: () => ({byHistory: new Map(), differing: new Set()}),
  add({byHistory, differing}, entry, question) {
    for (const {history} of question.key.kind === 'read' ? entry.steps! : [{history: ''}]) {
      const peers = getOrCreate(byHistory, history, () => ({differ: false, headers: new Map()}));
      join(peers, gistOf(entry), question.headersOf(entry));
      if (peers.differ) differing.add(peers);
    }
  },
});

/** The headers that differ where answers do, each with whether it explains every difference. */
function tellingHeaders(entries: Snapshot[], question: Question): Map<string, boolean> {
  const telling = new Map<string, boolean>();
  for (const {headers} of peersAmong(entries, question).differing) {
    for (const [name, {gistByValue, explainsAll}] of headers)
      if (gistByValue.size > 1) telling.set(name, explainsAll || (telling.get(name) ?? false));
  }
  return telling;
}

const agreeingIn = (name: string, entries: Snapshot[], question: Question): Snapshot[] =>
  selectBy(
    entries,
    `header ${name}`,
    entry => question.headersOf(entry).get(name),
    question.headers().get(name),
  );

const headersDiffer = folding<Snapshot, {first?: Headers; inAny: boolean}, Question>({
  start: () => ({inAny: false}),
  add(state, entry, question) {
    state.inAny ||= !areSameHeaders((state.first ??= question.headersOf(entry)), question.headersOf(entry));
  },
  replace: (_state, old, fresh, question) =>
    areSameHeaders(question.headersOf(old), question.headersOf(fresh)),
});

export const areSameHeaders = (one: Headers, other: Headers): boolean =>
  one.size === other.size && [...one].every(([name, value]) => other.get(name) === value);

/** Keeps the entries that agree with the request in each header that the recording shows to matter. */
export function narrowByHeaders(entries: Snapshot[], question: Question): Narrowed {
  if (entries.length < 2 || !headersDiffer(entries, question).inAny) return {entries};
  const telling = tellingHeaders(entries, question);
  if (telling.size === 0) return {entries};

  // A header that explains everything goes before one that may differ only by chance.
  const names = [...telling.keys()].sort((a, b) => Number(telling.get(b)) - Number(telling.get(a)));
  const known = names.filter(name => agreeingIn(name, entries, question).length > 0);
  if (known.length > 0) {
    const narrowed = narrowByHeaders(agreeingIn(known[0], entries, question), question);
    const contrary = known.find(
      name => telling.get(name) && agreeingIn(name, narrowed.entries, question).length === 0,
    );
    return contrary && !narrowed.unknown ? {...narrowed, unknown: {name: contrary, isSure: false}} : narrowed;
  }
  const explaining = names.filter(name => telling.get(name));
  const looksGenerated = (headers: Headers, name: string): boolean =>
    LOOKS_GENERATED.test(headers.get(name) ?? '');
  const isSteady = (name: string): boolean =>
    !isClientName(name) &&
    !looksGenerated(question.headers(), name) &&
    select(entries, `generated ${name}`, entry => looksGenerated(question.headersOf(entry), name)).length ===
      0;
  // An answer that says "not yet" is explained by time as well as by any header.
  const notYet = select(entries, 'not yet', ({response}) => isPending(response) || isOutage(response));
  const steady = notYet.length > 0 ? undefined : explaining.find(isSteady);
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
      agreeingIn(name, entries, question).some(other => gistOf(other) !== gistOf(chosen)),
  );
}
