import type {Entry} from '../har/entry';
import {HeaderList} from '../message/headers';
import {isSessionCookieName, type Redactor} from '../redaction';
import {collecting, indexing, isLong, select} from '../support/growing-lists';
import {getOrCreate} from '../support/maps';
import {CONDITION_HEADERS, evaluate, isQualified, mayHaveCaused, RANGE_HEADERS} from './conditions';
import {CredentialReader, isCredentialCookie, withoutSignature} from './credentials';
import {roleOfHeader} from './header-roles';
import type {RequestShaper} from './request-shape';

/** Stands, among header names, for all that says who is asking. */
export const CREDENTIALS = 'credentials';

const NOISE =
  /^(\*|accept-encoding|user-agent|host|date|sec-ch-ua.*|trace(parent|state)|x-(request|correlation)-id)$/;
/** Not stored as they were sent, so no later request could agree with them. */
const FRAMING = /^(content-(length|encoding)|connection|keep-alive|proxy-.*|te|transfer-encoding|upgrade)$/;

const isRefusal = (status: number): boolean => status === 401 || status === 403;
const isRead = (method: string): boolean => method === 'GET' || method === 'HEAD';

/** How a stored entry answers a request: as it is, or with the status that the request's conditions call for. */
export type Fit = 'as stored' | 304 | 412;

/** Tells apart the entries of one key by the headers of their requests. */
export class Variants {
  readonly #expected = new WeakMap<Entry, [name: string, value: string | undefined][]>();

  readonly #meaningful = new WeakMap<Entry, Map<string, string>>();
  readonly credentials: CredentialReader;

  constructor(
    private readonly shaper: RequestShaper,
    private readonly redactor: Redactor,
  ) {
    this.credentials = new CredentialReader(redactor);
  }

  /** The headers that may mean something to a backend, apart from the key's, the operation's and the credentials. */
  meaningfulLive(headers: HeaderList): Map<string, string> {
    return this.#meaningfulAmong(headers, (name, value) => this.redactor.roughHeader(name, value));
  }

  meaningfulStored(entry: Entry): Map<string, string> {
    return getOrCreate(this.#meaningful, entry, () =>
      this.#meaningfulAmong(entry.request.headers, (_name, value) => value),
    );
  }

  variesByCredentials({response}: Entry): boolean {
    return response.headers.tokens('vary').some(name => name !== 'cookie' && this.#identifies(name));
  }

  #meaningfulAmong(headers: HeaderList, hide: (name: string, value: string) => string): Map<string, string> {
    const kept = new HeaderList();
    for (const [spelt, value] of headers) {
      const role = roleOfHeader(spelt);
      if (role === 'noise' || role === 'operation' || role === 'idempotency') continue;
      const name = spelt.toLowerCase();
      const hidden = hide(name, value);
      if (name === 'cookie') {
        for (const pair of hidden.split(/;\s*/)) if (!isCredentialCookie(pair)) kept.append(name, pair);
      } else if (!this.credentials.isCredential(name, hidden)) kept.append(name, hidden);
    }
    const names = [...new Set([...kept].map(([name]) => name))].sort();
    return new Map(names.map(name => [name, this.shaper.headerValue(kept, name)!]));
  }

  /** What a request must share with the recorded one for this answer to hold. */
  dependencies(method: string, response: {status: number; headers: HeaderList}): string[] {
    const {status, headers} = response;
    const names = RANGE_HEADERS.concat(
      !isRead(method) || status === 304 || status === 412 ? CONDITION_HEADERS : [],
    );
    for (const name of headers.tokens('vary')) if (!NOISE.test(name) && !FRAMING.test(name)) names.push(name);
    if (status === 101) names.push('sec-websocket-protocol');
    // Else a client that logs in after a 401 would be given the 401 again.
    if (isRefusal(status)) names.push(CREDENTIALS);
    return names;
  }

  /** The value that counts of a live request's header. */
  live(headers: HeaderList, name: string): string | undefined {
    if (name !== CREDENTIALS && !headers.has(name)) return undefined;
    const relevant = headers.filter(other =>
      name === CREDENTIALS ? this.#identifies(other) : other === name,
    );
    const hidden = [...relevant].map(
      ([other, value]) => [other, this.redactor.requestHeader(other.toLowerCase(), value)] as const,
    );
    return this.stored(HeaderList.from(hidden), name);
  }

  stored(headers: HeaderList, name: string): string | undefined {
    if (name !== CREDENTIALS) return this.shaper.headerValue(headers, name);
    const names = [...headers].map(([other]) => other.toLowerCase());
    const credentials = [...new Set(names)].sort().flatMap(other => {
      if (!this.#identifies(other)) return [];
      const value = this.shaper.headerValue(headers, other)!;
      if (other !== 'cookie') return [`${other}: ${withoutSignature(value)}`];
      return value
        .split(/;\s*/)
        .filter(
          pair => isSessionCookieName(pair.split('=')[0]) || /__redacted_session_|__secret_/.test(pair),
        );
    });
    return credentials.join(', ') || undefined;
  }

  /** The first thing in which a live request is not the one that `entry` answers. */
  mismatch(entry: Entry, headers: HeaderList): [name: string, was?: string, now?: string] | undefined {
    for (const [name, was] of this.#expectedBy(entry)) {
      const now = this.live(headers, name);
      if (now !== was) return [name, was, now];
    }
    return undefined;
  }

  /** Those that `fit`. The list must not be changed. */
  fitting<Stored extends Entry>(entries: Stored[], headers: HeaderList): Stored[] {
    if (!isLong(entries) || isQualified(headers)) return entries.filter(entry => this.fit(entry, headers));
    const live = new Map([...this.#namesExpectedBy(entries)].map(name => [name, this.live(headers, name)]));
    const fits = (entry: Stored): unknown => this.fit(entry, headers, name => live.get(name));
    const groups = [...this.#nameListsAmong(entries)].map(names =>
      this.#placesExpecting(
        entries,
        JSON.stringify((JSON.parse(names) as string[]).map(name => [name, live.get(name)])),
      ),
    );
    // Many get a list that is kept. For a few, that would mean going over all entries for each new value.
    if (groups.some(isLong)) return select(entries, JSON.stringify([...live]), fits);
    return groups
      .flat()
      .sort((a, b) => a - b)
      .map(at => entries[at])
      .filter(fits);
  }

  readonly #namesExpectedBy = collecting<Entry>(entry => this.#expectedBy(entry).map(([name]) => name));
  readonly #nameListsAmong = collecting<Entry>(entry => [
    JSON.stringify(this.#demandsOf(entry).map(([name]) => name)),
  ]);
  readonly #placesExpecting = indexing<Entry, string>(entry => [JSON.stringify(this.#demandsOf(entry))]);

  /** What a request with no condition or range must have, at the least. */
  #demandsOf(entry: Entry): [string, string | undefined][] {
    return this.#expectedBy(entry).filter(([name]) => !isQualifier(name));
  }

  fit(
    entry: Entry,
    headers: HeaderList,
    liveValueOf = (name: string) => this.live(headers, name),
  ): Fit | undefined {
    if (entry.anyHeaders) return mayHaveCaused(headers, entry.response) ? 'as stored' : undefined;
    if (!isQualified(headers)) {
      for (const [name, was] of this.#expectedBy(entry)) {
        const now = was === undefined && isQualifier(name) ? undefined : liveValueOf(name);
        if (now !== was) return undefined;
      }
      return 'as stored';
    }
    if (this.mismatch(entry, headers)) return undefined;
    if (this.#hasSameConditions(entry, headers)) return 'as stored';
    const result = evaluate(headers, entry.response);
    return result === 'unknown' ? undefined : result;
  }

  /** Among entries that fit, higher is closer to the request. */
  closeness(entry: Entry, headers: HeaderList): number {
    const sameAsker = this.stored(entry.request.headers, CREDENTIALS) === this.live(headers, CREDENTIALS);
    return (
      Number(sameAsker) * 1000 +
      Number(this.#hasSameConditions(entry, headers)) * 100 +
      this.#expectedBy(entry).length
    );
  }

  /** Whether `newer` makes `older` redundant. A 304 or a 412 never costs a full answer. */
  supersedes(newer: Entry, older: Entry): boolean {
    const asks = (one: Entry, other: Entry): boolean =>
      this.dependencies(one.request.method, one.response).every(
        name => this.stored(other.request.headers, name) === this.stored(one.request.headers, name),
      );
    const isPartial = newer.response.status === 304 || newer.response.status === 412;
    if (isPartial && older.response.status !== newer.response.status) return false;
    return asks(older, newer) && asks(newer, older);
  }

  #hasSameConditions(entry: Entry, headers: HeaderList): boolean {
    return CONDITION_HEADERS.every(name => entry.request.headers.get(name) === headers.get(name));
  }

  /** Holds even where redaction is off. */
  #identifies(name: string): boolean {
    if (name === 'authorization' || name === 'cookie') return true;
    return name !== 'proxy-authorization' && this.redactor.isCredentialHeader(name);
  }

  #expectedBy(entry: Entry): [string, string | undefined][] {
    let expected = this.#expected.get(entry);
    if (!expected) {
      // Where an entry has steps, the timeline tells its callers apart, and knows a dummy.
      const names = this.dependencies(entry.request.method, entry.response).filter(
        name => !entry.steps || name === 'cookie' || (name !== CREDENTIALS && !this.#identifies(name)),
      );
      expected = (entry.anyHeaders ? [] : names).map(name => [
        name,
        this.stored(entry.request.headers, name),
      ]);
      this.#expected.set(entry, expected);
    }
    return expected;
  }
}

/** A condition or a range, by its lower-case name. */
export const isQualifier = (name: string): boolean => name === 'range' || name.startsWith('if-');
