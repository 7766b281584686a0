import {HeaderList} from '../message/headers';
import {asText, isJsonType, mediaTypeOf, withoutParameters} from '../message/media-type';
import {splitQuery} from '../message/url';
import {dateAt} from '../support/clock';
import {getOrCreate} from '../support/maps';
import {packageInfo} from '../support/package-info';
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
import {withJsonValue} from './indented-json';
import {compactJson, Printed} from './layout';
import {toHarPlacement} from './steps';
import {toHarTies} from './ties';
import {toHarConversation} from './websocket';

const {name, version} = packageInfo();

export const newHar = (): Har => ({
  log: {version: '1.2', creator: {name, version}, _formatVersion: FORMAT_VERSION, entries: []},
});

/** Secret scanners take any password in a connection string, and any `_authToken=`, for a real one. */
const LOOKS_LIKE_LEAK =
  /:\/\/(?=[^\s:/@"]{0,100}:__(?:redacted|secret)_)|(?<=_authToken)=(?=\W{0,3}__(?:redacted|secret)_)/g;

/** An escape that changes no value keeps them from raising a false alarm over a placeholder. */
function toJson(value: unknown, {log}: Har): string {
  const json = log[IS_EXPANDED] ? JSON.stringify(value, null, 2) : compactJson(value);
  if (!json.includes(':__') && !json.includes('_authToken=')) return json;
  return json.replace(LOOKS_LIKE_LEAK, found => (found === '=' ? '\\u003d' : ':\\/\\/'));
}

function forFile(entry: HarEntry): HarEntry {
  const content = entry?.response?.content;
  return content?._jsonStyle
    ? {...entry, response: {...entry.response, content: withJsonValue(content)}}
    : entry;
}

const ENTRY_INDENT = '\n      ';
const printed = new WeakMap<HarEntry, Printed>();

/** An entry that is changed becomes a new object, so each is printed once. */
function printedOnce(entry: HarEntry): Printed | HarEntry {
  if (typeof entry !== 'object' || entry === null) return entry;
  return getOrCreate(printed, entry, () => new Printed(compactJson(forFile(entry), ENTRY_INDENT)));
}

export function serializeHar(har: Har): string {
  const entries = har.log.entries.map(har.log[IS_EXPANDED] ? forFile : printedOnce);
  return `${toJson({...har, log: {...har.log, entries}}, har)}\n`;
}

/** A new entry as it takes the place of `old`, if any: how long an answer took is no change to review. */
export function inPlaceOf(old: HarEntry | undefined, entry: HarEntry, indentsJson: boolean): HarEntry {
  const {content, status} = entry.response;
  const isJson = isJsonType(withoutParameters(content.mimeType));
  if (isJson && (indentsJson || old?.response.content._jsonStyle)) content._jsonStyle = {};
  // The times of chunks and messages go with those of their answer.
  const isPaced = ({response}: HarEntry): boolean =>
    response.status === 101 || response.content._chunks !== undefined;
  const keepsTimes = old?.timings && old.response.status === status && !isPaced(old) && !isPaced(entry);
  return keepsTimes ? {...entry, time: old.time, timings: old.timings} : entry;
}

export function toHarEntry(entry: Entry): HarEntry {
  const {startedAt, wait, receive, after, sequence, anyBody, request, response, conversation} = entry;
  return {
    startedDateTime: dateAt(startedAt).toISOString(),
    time: wait + receive,
    ...toHarPlacement(entry),
    _after: after,
    _sequence: sequence,
    _anyBody: anyBody,
    _anyHeaders: entry.anyHeaders,
    _loose: entry.isLoose,
    _now: entry.now,
    _order: entry.order,
    ...toHarTies(entry),
    request: toHarRequest(conversation ? {...request, url: request.url.replace(/^http/, 'ws')} : request),
    response: toHarResponse(response),
    cache: {},
    timings: {send: 0, wait, receive},
    ...(conversation && toHarConversation(conversation, startedAt + wait)),
  };
}

function toPairs({raw}: HeaderList): HarPair[] {
  const pairs: HarPair[] = [];
  for (let i = 0; i < raw.length; i += 2) pairs.push({name: raw[i], value: raw[i + 1]});
  return pairs;
}

function toHarRequest({method, url, httpVersion, headers, body}: RecordedRequest): HarRequest {
  const validUrl = asValidUri(url);
  return {
    method,
    url: validUrl,
    _url: validUrl === url ? undefined : url,
    httpVersion: `HTTP/${httpVersion}`,
    cookies: [],
    headers: toPairs(forOtherClients(headers, body)),
    queryString: url.includes('?') ? toPairs(HeaderList.from(new URLSearchParams(splitQuery(url)[1]))) : [],
    postData: body.length === 0 ? undefined : toPostData(body, headers),
    headersSize: -1,
    bodySize: body.length,
  };
}

/** Tools that replay HAR send these headers as they stand. */
function forOtherClients(headers: HeaderList, body: RecordedBody): HeaderList {
  const framed = body.length === 0 ? headers.filter(name => name !== 'content-length') : headers;
  const cookies = framed.getAll('cookie');
  return cookies.length > 1 ? framed.clone().set('cookie', cookies.join('; ')) : framed;
}

function toPostData(body: RecordedBody, headers: HeaderList): HarBody {
  const mimeType = headers.get('content-type') ?? '';
  if (!Buffer.isBuffer(body)) return {mimeType, _digest: body.digest};
  const readable = asText(body, headers);
  // Those tools send text as UTF-8, and parse whatever is labelled JSON.
  const safe =
    readable && !readable.charset && (!isJsonType(mediaTypeOf(headers)) || isJsonContainer(readable.text));
  return safe ? {mimeType, text: readable.text} : {mimeType, ...asBase64(body)};
}

function isJsonContainer(text: string): boolean {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null;
  } catch {
    return false;
  }
}

const asBase64 = (body: Buffer): Partial<HarBody> => ({text: body.toString('base64'), encoding: 'base64'});

function toHarResponse(response: RecordedResponse): HarResponse {
  const {status, statusText, httpVersion, headers, trailers} = response;
  return {
    status,
    statusText,
    httpVersion: `HTTP/${httpVersion}`,
    cookies: [],
    headers: toPairs(headers),
    content: toContent(response),
    _trailers: trailers.size > 0 ? toPairs(trailers) : undefined,
    _redacted: response.redacted || undefined,
    redirectURL: headers.get('location') ?? '',
    headersSize: -1,
    bodySize: -1,
  };
}

function toContent({body, headers, encoded, chunks, open}: RecordedResponse): HarBody {
  return {
    size: body.length,
    mimeType: headers.get('content-type') ?? '',
    _encoded: encoded || undefined,
    _open: open || undefined,
    _chunks: chunks?.map(({end, at}, i) => `${end - (chunks[i - 1]?.end ?? 0)}@${at}`).join(' '),
    ...(Buffer.isBuffer(body)
      ? toText(body, encoded ? undefined : asText(body, headers))
      : {_digest: body.digest}),
  };
}

const toText = (body: Buffer, readable: ReturnType<typeof asText>): Partial<HarBody> =>
  readable ? {_charset: readable.charset, text: readable.text} : asBase64(body);
