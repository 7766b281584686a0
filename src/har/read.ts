import type * as IconvLiteModule from 'iconv-lite';
import {EMPTY} from '../message/body';
import type {Chunk} from '../message/chunks';
import {HEADER_TEXT, HeaderList} from '../message/headers';
import {encodeText} from '../message/media-type';
import {isToken} from '../message/token';
import {splitUrl} from '../message/url';
import {parseDate} from '../support/clock';
import {debugChannel} from '../support/debug';
import {asError} from '../support/errors';
import {lazyModule} from '../support/lazy';
import {decodeText} from '../support/text-file';
import {demand} from './demand';
import type {Entry, RecordedBody, RecordedRequest, RecordedResponse} from './entry';
import {
  asValidUri,
  FORMAT_VERSION,
  type Har,
  type HarBody,
  type HarEntry,
  type HarPair,
  type HarRequest,
  type HarResponse,
  IS_EXPANDED,
} from './format';
import {restoreText} from './indented-json';
import {fromHarPlacement} from './steps';
import {fromHarTies} from './ties';
import {fromHarConversation} from './websocket';

const debug = debugChannel('har');

const iconvLiteModule = lazyModule<typeof IconvLiteModule>('iconv-lite');

/** Beyond this, Node's timers fire at once. */
const LONGEST_TIMING = 2 ** 31 - 1;

/** For text that is not JSON. The parser's own message would quote from it, and so perhaps a credential. */
export function whyNotJson(text: string): string {
  if (text.trim() === '') return 'it is empty';
  if (/^(<{7}|>{7})/m.test(text)) return 'it has merge conflict markers';
  // The parser names no place for some faults, so this looks for the fewest lines that have one before their end.
  const lines = text.trimEnd().split('\n');
  let [low, high] = [1, lines.length];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (goesWrong(`${lines.slice(0, middle).join('\n')}\n`)) high = middle;
    else low = middle + 1;
  }
  return `it is not valid JSON (line ${low})`;
}

/** Whether no JSON starts like this. */
function goesWrong(start: string): boolean {
  try {
    JSON.parse(start);
    return false;
  } catch (error) {
    const {message} = asError(error);
    const position = /JSON at position (\d+)[^"]*$/.exec(message)?.[1];
    return position ? Number(position) < start.length : !message.startsWith('Unexpected end');
  }
}

/** Throws an error that says what is wrong, and quotes nothing from the file. */
export function parseHar(bytes: Buffer): Har {
  demand(!/^(504b0304|1f8b)/.test(bytes.toString('hex', 0, 4)), 'it is an archive; unpack it first');
  const text = decodeText(bytes);
  let har: Har | null;
  try {
    har = JSON.parse(text) as Har | null;
  } catch {
    throw new Error(whyNotJson(text));
  }
  const version = har?.log?._formatVersion ?? FORMAT_VERSION;
  demand(typeof version === 'number', '"_formatVersion" is not a number');
  demand(
    version <= FORMAT_VERSION,
    `it has format version ${version}, newer than this release reads (${FORMAT_VERSION}); upgrade http-caching-proxy`,
  );
  demand(har && Array.isArray(har.log?.entries), 'it is not a HAR file: "log.entries" is missing');
  if (/"creator": \{\r?\n/.test(text.slice(0, 200))) Object.assign(har.log, {[IS_EXPANDED]: true});
  for (const entry of har.log._formatVersion ? har.log.entries : [])
    if (entry?.response?.content?._json !== undefined) restoreText(entry.response.content);
  debug?.('parsed %d entries, of format %s', har.log.entries.length, har.log._formatVersion ?? 'unknown');
  return har;
}

export function fromHarEntry(entry: HarEntry): Entry {
  demand(entry?.request && entry.response, 'an entry lacks "request" or "response"');
  const startedAt = parseDate(textOf(entry.startedDateTime));
  demand(!Number.isNaN(startedAt), '"startedDateTime" is not a date');
  const {_after: after, _sequence: sequence} = entry;
  demand(after === undefined || typeof after === 'string', '"_after" is not text');
  demand(
    sequence === undefined || (Number.isInteger(sequence) && sequence >= 0),
    '"_sequence" is not a whole number',
  );
  const {_now: now, _order: order} = entry;
  demand(
    now === undefined ||
      (typeof now === 'object' && now !== null && Object.values(now).every(Number.isFinite)),
    '"_now" does not give a number of seconds for each time',
  );
  demand(order === undefined || Number.isInteger(order), '"_order" is not a whole number');
  const wait = fromTiming(entry.timings?.wait);
  const isWebSocket = entry.response.status === 101;
  demand(
    !isWebSocket || entry._webSocketMessages,
    '"response.status" is 101, but there are no "_webSocketMessages"',
  );
  return {
    startedAt,
    wait,
    receive: fromTiming(entry.timings?.receive),
    ...fromHarPlacement(entry),
    after,
    sequence,
    anyBody: entry._anyBody === true || undefined,
    anyHeaders: entry._anyHeaders === true || undefined,
    isLoose: entry._loose === true || undefined,
    now,
    order,
    ...fromHarTies(entry),
    request: fromHarRequest(entry.request),
    response: fromHarResponse(entry.response),
    conversation: isWebSocket ? fromHarConversation(entry, startedAt + wait) : undefined,
  };
}

function fromHarRequest(request: HarRequest): RecordedRequest {
  const {method, url} = request;
  demand(isToken(method), '"request.method" is not a method');
  demand(typeof url === 'string' && /^(http|ws)s?:\/\//i.test(url), '"request.url" is not an http(s) URL');
  const {origin, path} = splitUrl(exactUrlOf(request) ?? url);
  return {
    method,
    url: method === 'OPTIONS' && url === origin.href ? url : origin.href + path,
    httpVersion: fromVersion(request.httpVersion),
    headers: fromPairs(request.headers, 'request.headers'),
    body: request.postData ? fromBody(request.postData, request.bodySize, 'request.postData') : EMPTY,
  };
}

/** The URL as it was sent, if that is noted. An edit to `url` wins over it. */
export const exactUrlOf = ({url, _url}: HarRequest): string | undefined =>
  typeof _url === 'string' && asValidUri(_url) === url && /^[!-~\x80-\xff]+$/.test(_url) ? _url : undefined;

/** Empty for anything but text, a number or a boolean. */
export const textOf = (value: unknown): string =>
  typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean' ? String(value) : '';

/** HAR has -1 for a time that is not known. */
export const fromTiming = (time: unknown): number =>
  Math.min(LONGEST_TIMING, Math.max(0, Number(textOf(time)) || 0));

function fromHarResponse(response: HarResponse): RecordedResponse {
  const {status, content} = response;
  demand(
    Number.isInteger(status) && (status === 101 || (status >= 200 && status <= 999)),
    '"response.status" is not a status code from 200 to 999',
  );
  demand(content, '"response.content" is missing');
  return {
    status,
    statusText: asHeaderBytes(response.statusText ?? '', 'response.statusText'),
    httpVersion: fromVersion(response.httpVersion),
    headers: fromPairs(response.headers, 'response.headers'),
    trailers: fromPairs(response._trailers ?? [], 'response._trailers'),
    body: fromBody(content, content.size ?? 0, 'response.content'),
    encoded: content._encoded === true,
    redacted: response._redacted === true,
    chunks: content._chunks === undefined ? undefined : fromChunks(content._chunks),
    open: content._open === true,
  };
}

export function fromChunks(text: string): Chunk[] {
  let end = 0;
  return textOf(text)
    .split(' ')
    .map(chunk => {
      const [, length, at] = /^(\d+)@(\d+)$/.exec(chunk) ?? [];
      demand(length, '"_chunks" is not of the form "12@0 34@250"');
      return {end: (end += Number(length)), at: Number(at)};
    });
}

const fromVersion = (version: string): string => /\d(\.\d)?/.exec(textOf(version))?.[0] ?? '1.1';

function fromPairs(pairs: HarPair[], field: string): HeaderList {
  demand(Array.isArray(pairs), `"${field}" is not a list`);
  const headers = new HeaderList();
  for (const pair of pairs) {
    if (!isToken(pair?.name)) throw new Error(`"${field}" has an invalid name`);
    headers.append(pair.name, asHeaderBytes(pair.value, field, pair.name));
  }
  return headers;
}

/** Header text holds one byte per character; an edit with wider characters goes out as UTF-8. */
function asHeaderBytes(value: unknown, ...place: string[]): string {
  if (typeof value === 'string' && HEADER_TEXT.test(value)) return value;
  const field = place.join(': ');
  demand(typeof value === 'string' || typeof value === 'number', `"${field}" is not text`);
  const bytes = Buffer.from(String(value)).toString('latin1');
  demand(HEADER_TEXT.test(bytes), `"${field}" has a line break or another control character`);
  return bytes;
}

function fromBody({text, encoding, _charset, _digest}: HarBody, size: number, field: string): RecordedBody {
  if (text === undefined && _digest !== undefined) {
    const isValid = /^sha256-[\w+/]{43}=$/.test(textOf(_digest)) && Number.isInteger(size) && size > 0;
    demand(isValid, `"${field}" has an invalid digest or size`);
    return {digest: _digest, length: size};
  }
  if (text === undefined && !(Number(textOf(size)) > 0)) return EMPTY;
  demand(typeof text === 'string', `"${field}.text" is missing or not a string`);
  const bytes = encoding === 'base64' ? fromBase64(text) : inCharset(text, _charset);
  demand(bytes, `"${field}.text" is not ${encoding === 'base64' ? 'base64' : 'within its "_charset"'}`);
  return bytes;
}

/** Undefined if it is not base64. Node would skip what it cannot read. */
export const fromBase64 = (text: string): Buffer | undefined =>
  /^[\w+/\s-]*(?:=[=\s]*)?$/.test(text) ? Buffer.from(text, 'base64') : undefined;

/** Undefined if the charset is not known, or lacks a character of the text, which would become "?". */
export function inCharset(text: string, charset: unknown): Buffer | undefined {
  if (charset === undefined) return encodeText(text);
  const iconv = iconvLiteModule();
  if (typeof charset !== 'string' || !iconv.encodingExists(charset)) return undefined;
  const bytes = encodeText(text, charset);
  return iconv.decode(bytes, charset, {stripBOM: false}) === text ? bytes : undefined;
}
