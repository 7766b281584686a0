import fs from 'node:fs';
import {STATUS_CODES} from 'node:http';
import path from 'node:path';
import {EMPTY} from '../message/body';
import {HEADER_TEXT, HeaderList} from '../message/headers';
import {encodeText, isKnownCharset, parameterOf} from '../message/media-type';
import {hasBody} from '../message/response';
import {basicAuthorization, splitUrl} from '../message/url';
import {demand} from './demand';
import type {Entry, RecordedRequest} from './entry';
import type {HarBody, HarEntry, HarPair, HarRequest} from './format';
import {fromHarConversation} from './websocket';

/** What other tools add to a body, or write in place of its text. */
interface ForeignBody extends Partial<HarBody> {
  params?: Partial<HarPair>[];
  /** Playwright: the name of a file beside the HAR. */
  _file?: string;
  _sha1?: string;
  /** Polly: the text is hex. */
  _isBinary?: boolean;
}

/** An entry whose bodies are in memory. */
export type LoadedEntry = Entry & {request: {body: Buffer}; response: {body: Buffer}};

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const versionOf = (text: unknown): string => (/^(h2|http\/2)/i.test(String(text)) ? '2.0' : '1.1');

/** The request of any tool's HAR entry. `folder` is where the file lies. Throws the reason if it is unusable. */
export function readForeignRequest(request: HarRequest, folder: string): RecordedRequest & {body: Buffer} {
  demand(typeof request?.method === 'string' && TOKEN.test(request.method), 'it has no request method');
  demand(/^(http|ws)s?:\/\//i.test(request.url), 'its URL is not http or https');
  let url = (request._url ?? request.url)
    .split('#', 1)[0]
    .replace(/[^!-~]+/gu, text => encodeURIComponent(Buffer.from(text).toString()));
  if (!url.includes('?') && listOf(request.queryString).length > 0)
    url += `?${formEncode(request.queryString)}`;
  const {origin, path: target, userinfo} = splitUrl(url);
  const headers = readHeaders(request.headers);
  if (userinfo && !headers.has('authorization'))
    headers.append('Authorization', basicAuthorization(userinfo));

  const data: ForeignBody = request.postData ?? {};
  if (data.mimeType && !headers.has('content-type') && (data.text || data.params))
    headers.append('Content-Type', asBytes(data.mimeType));
  let body = readBody(data, new HeaderList(), folder);
  if (!body?.length && listOf(data.params).length > 0) {
    demand(!/multipart/i.test(headers.get('content-type') ?? ''), 'its request body was not saved');
    body = Buffer.from(formEncode(data.params!));
  }
  demand(body?.length || !(Number(headers.get('content-length')) > 0), 'its request body was not saved');
  return {
    method: request.method.toUpperCase(),
    url: origin.href + target,
    httpVersion: versionOf(request.httpVersion),
    headers,
    body: body ?? EMPTY,
  };
}

/** Any tool's HAR entry. Throws the reason if it cannot be replayed. */
export function readForeignEntry(entry: HarEntry, folder: string): LoadedEntry {
  const request = readForeignRequest(entry?.request, folder);
  const {response} = entry;
  demand(response, 'it has no response');
  const status = Number(response.status);
  const isWebSocket = status === 101 && Array.isArray(entry._webSocketMessages);
  demand(
    isWebSocket || (Number.isInteger(status) && status >= 200 && status <= 999),
    `it has no final answer (status ${status})`,
  );
  const headers = readHeaders(response.headers);
  const content: ForeignBody = response.content ?? {};
  let body = hasBody(request.method, status) ? readBody(content, headers, folder) : EMPTY;
  if (!body?.length && hasBody(request.method, status)) {
    // Browsers never keep a redirect's body, and no client misses it.
    const isRedirect = status >= 300 && status < 400 && headers.has('location');
    const wasEmpty =
      !(content.size! > 0) && (body !== undefined || !(Number(headers.get('content-length')) > 0));
    demand(isRedirect || wasEmpty, 'its response body was not saved');
    body = EMPTY;
  }
  if (body!.length > 0 && !headers.has('content-type') && content.mimeType?.includes('/'))
    headers.append('Content-Type', asBytes(content.mimeType));

  const startedAt = Date.parse(entry.startedDateTime) || 0;
  const [wait, receive] = [entry.timings?.wait, entry.timings?.receive].map(time =>
    Math.max(0, Math.round(time) || 0),
  );
  return {
    startedAt,
    wait,
    receive,
    request,
    response: {
      status,
      statusText: asBytes(response.statusText || (STATUS_CODES[status] ?? '')),
      httpVersion: versionOf(response.httpVersion),
      headers,
      trailers: readHeaders(response._trailers),
      body: body!,
      // Text is decoded by the standard; bytes may or may not be, whatever the header says.
      encoded: content._encoded ?? (content.encoding === 'base64' || content._isBinary === true),
      redacted: response._redacted === true,
    },
    conversation: isWebSocket ? fromHarConversation(entry, startedAt + wait) : undefined,
  };
}

const listOf = <T>(value: T[] | undefined): T[] => (Array.isArray(value) ? value : []);

function asBytes(value: unknown): string {
  const text = String(value).replace(/(?!\t)\p{Cc}/gu, control => (control < '\x80' ? ' ' : control));
  return HEADER_TEXT.test(text) ? text : Buffer.from(text).toString('latin1');
}

/** Leaves out HTTP/2's pseudo-headers, and parts repeats that were joined or listed. */
export function readHeaders(pairs: {name: string; value: unknown}[] | undefined): HeaderList {
  const headers = new HeaderList();
  for (const pair of listOf(pairs)) {
    if (typeof pair?.name !== 'string' || !TOKEN.test(pair.name)) continue;
    for (const value of [pair.value ?? ''].flat()) {
      for (const line of `${value as string}`.split(/\r?\n/)) headers.append(pair.name, asBytes(line).trim());
    }
  }
  return headers;
}

/** Tools differ in whether they write these escaped or not. */
function formEncode(pairs: Partial<HarPair>[]): string {
  const escape = (text: unknown = ''): string => {
    const spelt = `${text as string}`;
    return /^([\w.*+-]|%[\da-f]{2})*$/i.test(spelt) && spelt.includes('%')
      ? spelt
      : new URLSearchParams({'': spelt}).toString().slice(1);
  };
  return pairs.map(pair => `${escape(pair?.name)}=${escape(pair?.value)}`).join('&');
}

/** Undefined if the body was not saved. */
function readBody(content: ForeignBody, headers: HeaderList, folder: string): Buffer | undefined {
  const {text, encoding, _file = content._sha1} = content;
  if (typeof _file === 'string' && !text) return readAttachment(_file, folder);
  demand(!content._digest, 'its body lies in the .bodies folder of another set of snapshots');
  if (typeof text !== 'string') return undefined;
  if (content._isBinary || encoding === 'base64') {
    const chunks = text.startsWith('[') ? (text.match(/(?<=")[^",]+(?=")/g) ?? []) : [text];
    return Buffer.concat(chunks.map(chunk => Buffer.from(chunk, content._isBinary ? 'hex' : 'base64')));
  }
  const charset = content._charset ?? parameterOf(headers.get('content-type'), 'charset');
  return encodeText(text, charset && isKnownCharset(charset) ? charset : undefined);
}

function readAttachment(name: string, folder: string): Buffer {
  const isWithin = (file: string, root: string): boolean => file.startsWith(path.join(root, path.sep));
  const outside = "its body's file lies outside the HAR's folder";
  const file = path.resolve(folder, name);
  demand(isWithin(file, path.resolve(folder)), outside);
  demand(fs.existsSync(file) && fs.statSync(file).isFile(), "its body's file is missing");
  demand(isWithin(fs.realpathSync(file), fs.realpathSync(folder)), outside);
  return fs.readFileSync(file);
}
