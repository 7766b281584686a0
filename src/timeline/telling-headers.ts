import {hash} from 'node:crypto';
import type {Snapshot} from '../matching/snapshot';
import {isOutage, isPending} from '../matching/statuses';
import {isQualifier} from '../matching/variants';
import {folding, select, selectBy} from '../support/growing-lists';
import {getOrCreate} from '../support/maps';
import type {Headers, Question} from './question';

export interface Narrowed {
  entries: Snapshot[];
  /** A header that tells the entries apart, and has a value that none of them has. */
  unknown?: {name: string; isSure: boolean};
}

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

/** How many entries have each gist. */
type Gists = Map<string, number>;

/** Entries between which no write could explain a difference. A write's own repeats are peers too. */
interface Peers {
  gists: Gists;
  /** `mixed` are the values that have got different answers. */
  headers: Map<string, {byValue: Map<string | undefined, Gists>; mixed: Set<string | undefined>}>;
}

function count(gists: Gists, gist: string, by: number): void {
  const sum = (gists.get(gist) ?? 0) + by;
  if (sum > 0) gists.set(gist, sum);
  else gists.delete(gist);
}

function setMembership<T>(set: Set<T>, item: T, isMember: boolean): void {
  if (isMember) set.add(item);
  else set.delete(item);
}

function tally(peers: Peers, gist: string, headers: Headers, by: number): void {
  for (const name of headers.keys()) {
    if (peers.headers.has(name) || isQualifier(name)) continue;
    // Those before it all lack this header.
    const byValue = new Map(peers.gists.size > 0 ? [[undefined, new Map(peers.gists)]] : []);
    peers.headers.set(name, {byValue, mixed: new Set(peers.gists.size > 1 ? [undefined] : [])});
  }
  for (const [name, {byValue, mixed}] of peers.headers) {
    const gists = getOrCreate(byValue, headers.get(name), () => new Map());
    count(gists, gist, by);
    if (gists.size === 0) byValue.delete(headers.get(name));
    setMembership(mixed, headers.get(name), gists.size > 1);
  }
  count(peers.gists, gist, by);
}

interface AllPeers {
  byHistory: Map<string, Peers>;
  differing: Set<Peers>;
}

const historiesOf = ({steps}: Snapshot, {key}: Question): string[] =>
  key.kind === 'read' ? steps!.map(({history}) => history) : [''];

function tallyEntry({byHistory, differing}: AllPeers, entry: Snapshot, question: Question, by: number): void {
  for (const history of historiesOf(entry, question)) {
    const peers = getOrCreate(byHistory, history, () => ({gists: new Map(), headers: new Map()}));
    tally(peers, gistOf(entry), question.headersOf(entry), by);
    setMembership(differing, peers, peers.gists.size > 1);
  }
}

const peersAmong = folding<Snapshot, AllPeers, Question>({
  start: () => ({byHistory: new Map(), differing: new Set()}),
  add: (all, entry, question) => tallyEntry(all, entry, question, 1),
  replace(all, old, fresh, question) {
    const isAlike =
      historiesOf(old, question).join() === historiesOf(fresh, question).join() &&
      [...question.headersOf(old).keys()].join() === [...question.headersOf(fresh).keys()].join();
    if (!isAlike) return false;
    tallyEntry(all, fresh, question, 1);
    tallyEntry(all, old, question, -1);
    return true;
  },
});

/** The headers that differ where answers do, each with whether it explains every difference. */
function tellingHeaders(entries: Snapshot[], question: Question): Map<string, boolean> {
  const telling = new Map<string, boolean>();
  for (const {headers} of peersAmong(entries, question).differing) {
    for (const [name, {byValue, mixed}] of headers)
      if (byValue.size > 1) telling.set(name, mixed.size === 0 || (telling.get(name) ?? false));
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
  replace(state, old, fresh, question) {
    const headers = question.headersOf(fresh);
    if (areSameHeaders(state.first!, headers)) return areSameHeaders(question.headersOf(old), headers);
    return (state.inAny = true);
  },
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
      !isQualifier(name) &&
      agreeingIn(name, entries, question).some(other => gistOf(other) !== gistOf(chosen)),
  );
}
