import {hash} from 'node:crypto';
import type {Entry, RecordedRequest} from '../har/entry';
import type {WholeBody} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {digestOf} from '../message/digest';
import {announcesCompressedMessages, inflateMessages} from '../message/grpc-frames';
import {correctLength, endToEnd, endToEndWithUpgrade, HeaderList} from '../message/headers';
import {checkJsonNesting} from '../message/limits';
import {isJsonType, mediaTypeOf, parameterOf} from '../message/media-type';
import {type ProxyRequest, urlOf} from '../message/request';
import {splitUrl} from '../message/url';
import {editBody, mayBeRevealed, type PlainRequest, type Redactor} from '../redaction';
import {BoundedCache} from '../support/bounded-cache';
import {debugChannel} from '../support/debug';
import {lazyModule} from '../support/lazy';
import type {IsNow} from './generated/finder';
import {meansNow} from './generated/times';
import {roleOfHeader} from './header-roles';
import {type Key, keyOf} from './key';
import type * as LooseModule from './loose';
import type {RequestShaper} from './request-shape';

const looseModule = lazyModule<typeof LooseModule>(`${__dirname}/loose`);

const debug = debugChannel('matching');

const MOST_UNRESOLVED = 200;
const isSmall = (body: unknown): body is Buffer => Buffer.isBuffer(body) && body.length < 65536;
const smallText = (body: unknown): string => (isSmall(body) ? body.toString('latin1') : '');

/** A stored one is put back as it is read, which may change the key. */
const mayHoldPlaceholder = ({url, body}: RecordedRequest): boolean =>
  mayBeRevealed(url) || !isSmall(body) || mayBeRevealed(smallText(body));

const FIXED_BOUNDARY = 'hcp-boundary-7d1f0c5b9e2a4c68';

export const isNowIn =
  ({now, anyBody, startedAt}: Entry): IsNow =>
  (text, instants) =>
    now?.[text] !== undefined || (!anyBody && meansNow(instants, startedAt));

/** Gives requests their keys, live and stored alike. */
export class RequestKeys {
  readonly #bySpelling = new BoundedCache<string, Key>(
    16 * 1024 * 1024,
    (key, text) => text.length + 600 + key.values.length * 200,
  );
  /** Of requests with nothing to redact and no generated value, whose stored form therefore has the same key. */
  readonly #plainKeys = new WeakSet<Key>();
  #versionOfKeys = 0;
  #generationSeen = 0;
  /** The latest stored requests with a placeholder whose value this process does not know. */
  readonly #unresolved = new Map<string, {method: string; url: string; body: string}>();

  constructor(
    readonly shaper: RequestShaper,
    private readonly redactor: Redactor,
    private readonly maxBodySize: number,
  ) {}

  /** Rises whenever the keys of stored requests have to be worked out again. */
  get generation(): number {
    return this.redactor.aliasCount;
  }

  /** While this stays the same, so does what `restate` gives. */
  get secretsVersion(): number {
    return this.redactor.version;
  }

  /** For a request whose body has been read. Spellings that were seen before cost one look-up. */
  identify(request: ProxyRequest): Key | Promise<Key> {
    this.redactor.notice(request.headers);
    const spelling = this.#spellingOf(request);
    const known =
      spelling !== undefined &&
      this.#versionOfKeys === this.redactor.version &&
      this.#bySpelling.get(spelling);
    return known || this.#identifyAfresh(request, spelling);
  }

  /** The request as it would be stored. */
  async describe(request: ProxyRequest): Promise<RecordedRequest> {
    const plain = await plainRequest(request, this.maxBodySize);
    if (Buffer.isBuffer(plain.body) && isJsonType(mediaTypeOf(plain.headers))) checkJsonNesting(plain.body);
    const [hidden] = await this.redactor.exchange(plain, {maxBodySize: this.maxBodySize});
    if (Buffer.isBuffer(hidden.body)) return hidden as RecordedRequest;
    return {...hidden, body: await digestOf(hidden.body)};
  }

  /** The same, without the credentials that would take long to hide and do not count. */
  describeForKey(request: ProxyRequest): Promise<RecordedRequest> {
    const {redactor, shaper} = this;
    if (!redactor.hasSketches || shaper.options.normalize) return this.describe(request);
    const counts = ([name, value]: readonly [string, string]): boolean =>
      shaper.headerNames.includes(name.toLowerCase()) || !redactor.sketchOfHeader(name.toLowerCase(), value);
    return this.describe({...request, headers: HeaderList.from([...request.headers].filter(counts))});
  }

  /**
   * A stored request as it would be stored today. Going through this process's values makes it agree
   * with a live one even where a dummy such as "test" also stands for itself.
   */
  restate(stored: RecordedRequest): RecordedRequest {
    const {hidden, revealed} = this.redactor.restate(stored);
    const {method, url} = revealed;
    const body = smallText(revealed.body);
    if (url.includes('__redacted_') || body.includes('__redacted_')) {
      this.#unresolved.set(url + body, {method, url, body});
      if (this.#unresolved.size > MOST_UNRESOLVED)
        this.#unresolved.delete(this.#unresolved.keys().next().value!);
    }
    return hidden;
  }

  /** What `restate` and `keyOfEntry` give. Mostly its request has just come, spelt the same, and has its key already. */
  readStored(entry: Entry): {request: RecordedRequest; key: Key} {
    const stored = entry.request;
    const headers =
      this.#versionOfKeys === this.secretsVersion && this.redactor.restateHeaders(stored.headers);
    if (headers && !entry.isLoose && !headers.has('upgrade') && Buffer.isBuffer(stored.body)) {
      const {origin, path} = splitUrl(stored.url);
      const spelling = this.#spellingOf({method: stored.method, origin, path, headers, body: stored.body});
      const key = spelling === undefined ? undefined : this.#bySpelling.get(spelling);
      if (key && this.#plainKeys.has(key) && origin.href + path === stored.url)
        return {request: {...stored, headers}, key};
    }
    const request = this.restate(stored);
    return {request, key: this.keyOfEntry(entry, request)};
  }

  /** Learns secrets that `request` holds unnamed where a stored one has their placeholder.
   * True if the request may have another key by now, also as a snapshot has named a variable. */
  recognizeSecrets(request: ProxyRequest, {secretsVersion}: Key): boolean {
    const {version} = this.redactor;
    this.redactor.readVariables();
    for (const {method, url, body} of this.#unresolved.values()) {
      if (method !== request.method) continue;
      this.redactor.recognize(url, urlOf(request));
      if (body) this.redactor.recognize(body, smallText(request.body));
    }
    const isOutdated = this.#generationSeen !== this.generation && secretsVersion !== version;
    this.#generationSeen = this.generation;
    return this.redactor.version !== version || isOutdated;
  }

  /** Without `isNow`, every time in the request counts. */
  keyOf(redacted: RecordedRequest, isNow?: IsNow, secretsVersion = this.secretsVersion): Key {
    return keyOf(this.shaper.read(redacted, isNow), secretsVersion);
  }

  /** `request` is the entry's own, as this process would store it. */
  keyOfEntry(entry: Entry, request = this.restate(entry.request)): Key {
    const key = this.keyOf(request, isNowIn(entry));
    return entry.isLoose ? {...key, looseId: this.looseIdOf(request, isNowIn(entry))} : key;
  }

  looseIdOf(redacted: RecordedRequest, isNow: IsNow): string {
    return `loose  ${this.keyOf(looseModule().loosened(redacted), isNow).id}`;
  }

  async #identifyAfresh(request: ProxyRequest, spelling: string | undefined): Promise<Key> {
    const {secretsVersion} = this;
    const described = await this.describeForKey(request);
    const key = this.keyOf(described, undefined, secretsVersion);
    debug?.('%s %s has the key %s', described.method, described.url, key.id.slice(0, 12));
    if (
      key.values.length === 0 &&
      described.url === urlOf(request) &&
      described.body === request.body &&
      !mayHoldPlaceholder(described)
    )
      this.#plainKeys.add(key);
    if (this.#versionOfKeys !== this.redactor.version) this.#bySpelling.clear();
    this.#versionOfKeys = this.redactor.version;
    return spelling === undefined ? key : this.#bySpelling.set(spelling, key);
  }

  /** All that the key depends on, unless that is too much to list. */
  #spellingOf({
    method,
    origin,
    path,
    headers,
    body,
    upgrade,
  }: Omit<ProxyRequest, 'httpVersion'>): string | undefined {
    if (upgrade || this.shaper.options.normalize || !Buffer.isBuffer(body)) return undefined;
    let spelling = `${method} ${origin.href}${path}`;
    const host = headers.get('host');
    if (host !== origin.host) spelling += `\nhost ${host}`;
    for (const name of this.shaper.headerNames) spelling += `\n${JSON.stringify(headers.getAll(name))}`;
    for (let i = 0, {raw} = headers; i < raw.length; i += 2) {
      const role = roleOfHeader(raw[i]);
      if (role === 'operation') spelling += `\n${raw[i]}: ${raw[i + 1]}`;
      else if (role === 'idempotency') spelling += `\n${raw[i]}`;
    }
    if (body.length === 0) return spelling;
    return `${spelling}\n${headers.get('content-type')}\n${headers.get('content-encoding')}\n${hash('sha256', body, 'base64')}`;
  }
}

/** The request without its compression. */
export async function plainRequest(request: ProxyRequest, maxBodySize?: number): Promise<PlainRequest> {
  const headers = (request.upgrade ? endToEndWithUpgrade : endToEnd)(request.headers);
  let body = request.body as WholeBody;
  const codings = codingsOf(headers);
  const decoded = codings.length > 0 && (await decodeWhole(body, codings, {maxBodySize}));
  if (decoded) {
    body = decoded;
    headers.delete('content-encoding');
  }
  if (announcesCompressedMessages(headers)) body = await inflateMessages(body, maxBodySize);
  // Too large to parse, so the one thing that always differs is made the same.
  const boundary = !Buffer.isBuffer(body) && parameterOf(headers.get('content-type'), 'boundary');
  if (boundary) {
    const delimiter = new RegExp(`(?<=--)${boundary.replace(/\W/g, '\\$&')}(?=\r\n|--)`, 'g');
    body = await editBody(body, text =>
      [...text.matchAll(delimiter)].map(({index}) => ({
        start: index,
        end: index + boundary.length,
        text: FIXED_BOUNDARY,
      })),
    );
    headers.set(
      'content-type',
      headers.get('content-type')!.replace(/(boundary\s*=\s*)("[^"]*"|[^;\s]*)/i, `$1${FIXED_BOUNDARY}`),
    );
  }
  correctLength(headers, body.length);
  return {method: request.method, url: urlOf(request), httpVersion: request.httpVersion, headers, body};
}
