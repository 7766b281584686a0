import {asError} from '../errors';
import {EMPTY} from '../message/body';
import {HEADER_TEXT, HeaderList} from '../message/headers';
import {encodeText} from '../message/media-type';
import {splitUrl} from '../message/url';
import {decodeText} from '../text-file';
import {demand} from './demand';
import type {Chunk, Entry, RecordedBody, RecordedRequest, RecordedResponse} from './entry';
import {asValidUri, FORMAT_VERSION} from './format';
import type {Har, HarBody, HarEntry, HarPair, HarRequest, HarResponse} from './format';

import {fromHarConversation} from './websocket';

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Throws an error that says what is wrong, and quotes nothing from the file. */
export function parseHar(bytes: Buffer): Har {
  const text = decodeText(bytes);
  let har: Har | null;
  try {
    har = JSON.parse(text) as Har | null;
  } catch (error) {
    demand(!/^(<{7}|>{7})/m.test(text), 'it has merge conflict markers');
    const [, position] = /position (\d+)/.exec(asError(error).message) ?? [];
    const where = position ? ` (line ${text.slice(0, Number(position)).split('\n').length})` : '';
    throw new Error(text.trim() ? `it is not valid JSON${where}` : 'it is empty');
  }
  const version = har?.log?._formatVersion ?? FORMAT_VERSION;
  demand(typeof version === 'number', '"_formatVersion" is not a number');
  demand(
    version <= FORMAT_VERSION,
    `it has format version ${version}, newer than this release reads (${FORMAT_VERSION}); upgrade http-caching-proxy`,
  );
  demand(har && Array.isArray(har.log?.entries), 'it is not a HAR file: "log.entries" is missing');
  return har;
}

export function fromHarEntry(entry: HarEntry): Entry {
  demand(entry?.request && entry.response, 'an entry lacks "request" or "response"');
  const startedAt = Date.parse(entry.startedDateTime);
  demand(!Number.isNaN(startedAt), '"startedDateTime" is not a date');
  const {_after: after, _sequence: sequence} = entry;
  demand(after === undefined || typeof after === 'string', '"_after" is not text');
  demand(
    sequence === undefined || (Number.isInteger(sequence) && sequence >= 0),
    '"_sequence" is not a whole number',
  );
  const wait = Math.max(0, entry.timings?.wait || 0);
  const isWebSocket = entry.response.status === 101;
  demand(
    !isWebSocket || entry._webSocketMessages,
    '"response.status" is 101, but there are no "_webSocketMessages"',
  );
  return {
    startedAt,
    wait,
    receive: Math.max(0, entry.timings?.receive || 0),
    after,
    sequence,
    anyBody: entry._anyBody === true || undefined,
    request: fromHarRequest(entry.request),
    response: fromHarResponse(entry.response),
    conversation: isWebSocket ? fromHarConversation(entry, startedAt + wait) : undefined,
  };
}

function fromHarRequest(request: HarRequest): RecordedRequest {
  const {method, url, _url} = request;
  demand(typeof method === 'string' && TOKEN.test(method), '"request.method" is not a method');
  demand(typeof url === 'string' && /^(http|ws)s?:\/\//i.test(url), '"request.url" is not an http(s) URL');
  // An edit to `url` wins over the exact spelling beside it.
  const {origin, path} = splitUrl(typeof _url === 'string' && asValidUri(_url) === url ? _url : url);
  return {
    method,
    url: method === 'OPTIONS' && url === origin.href ? url : origin.href + path,
    httpVersion: fromVersion(request.httpVersion),
    headers: fromPairs(request.headers, 'request.headers'),
    body: request.postData ? fromBody(request.postData, request.bodySize, 'request.postData') : EMPTY,
  };
}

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

function fromChunks(text: string): Chunk[] {
  let end = 0;
  return String(text)
    .split(' ')
    .map(chunk => {
      const [, length, at] = /^(\d+)@(\d+)$/.exec(chunk) ?? [];
      demand(length, '"_chunks" is not of the form "12@0 34@250"');
      return {end: (end += Number(length)), at: Number(at)};
    });
}

const fromVersion = (version: string): string => /\d(\.\d)?/.exec(String(version))?.[0] ?? '1.1';

function fromPairs(pairs: HarPair[], field: string): HeaderList {
  demand(Array.isArray(pairs), `"${field}" is not a list`);
  const headers = new HeaderList();
  for (const pair of pairs) {
    demand(typeof pair?.name === 'string' && TOKEN.test(pair.name), `"${field}" has an invalid name`);
    headers.append(pair.name, asHeaderBytes(pair.value, `${field}: ${pair.name}`));
  }
  return headers;
}

/** Header text holds one byte per character; an edit with wider characters goes out as UTF-8. */
function asHeaderBytes(value: unknown, field: string): string {
  demand(typeof value === 'string' || typeof value === 'number', `"${field}" is not text`);
  const text = String(value);
  if (HEADER_TEXT.test(text)) return text;
  const bytes = Buffer.from(text).toString('latin1');
  demand(HEADER_TEXT.test(bytes), `"${field}" has a line break or another control character`);
  return bytes;
}

function fromBody({text, encoding, _charset, _digest}: HarBody, size: number, field: string): RecordedBody {
  if (text === undefined && _digest !== undefined) {
    demand(/^sha256-[\w+/]{43}=$/.test(_digest) && size > 0, `"${field}" has an invalid digest or size`);
    return {digest: _digest, length: size};
  }
  if (text === undefined && !(size > 0)) return EMPTY;
  demand(typeof text === 'string', `"${field}.text" is missing or not a string`);
  if (encoding !== 'base64') return encodeText(text, _charset);
  demand(/^[\w+/\s-]*=*\s*$/.test(text), `"${field}.text" is not base64`);
  return Buffer.from(text, 'base64');
}
