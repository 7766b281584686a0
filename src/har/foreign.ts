import fs from 'node:fs';
import {STATUS_CODES} from 'node:http';
import path from 'node:path';
import {EMPTY} from '../message/body';
import {HEADER_TEXT, HeaderList} from '../message/headers';
import {isKnownCharset, mediaTypeOf, parameterOf} from '../message/media-type';
import {hasBody} from '../message/response';
import {isToken, trimBlanks} from '../message/token';
import {basicAuthorization, percentEncode, splitUrl} from '../message/url';
import {parseDate} from '../support/clock';
import {demand} from './demand';
import type {Entry, RecordedRequest} from './entry';
import {multipartOf, type Param} from './foreign-multipart';
import type {HarBody, HarEntry, HarPair, HarRequest} from './format';
import {exactUrlOf, fromBase64, fromChunks, fromTiming, inCharset, textOf} from './read';
import {fromHarPlacement} from './steps';
import {fromHarConversation} from './websocket';

/** What other tools add to a body, or write in place of its text. */
interface ForeignBody extends Partial<HarBody> {
  params?: Param[];
  /** Playwright: the name of a file beside the HAR. */
  _file?: string;
  _sha1?: string;
  /** Polly: the text is hex. */
  _isBinary?: boolean;
}

/** An entry whose bodies are in memory. */
export type LoadedEntry = Entry & {
  request: {body: Buffer};
  response: {body: Buffer};
  /** The file says that the body is as on the wire; otherwise `response.encoded` means that it may be. */
  isWire?: boolean;
};

const END_OF_9999 = 253402300799000;
const versionOf = (text: unknown): string => (/^(h2|http\/2)/i.test(textOf(text)) ? '2.0' : '1.1');

/** The request of any tool's HAR entry. `folder` is where the file lies. Throws the reason if it is unusable. */
export function readForeignRequest(request: HarRequest, folder: string): RecordedRequest & {body: Buffer} {
  demand(isToken(request?.method), 'its method is missing or not one word');
  demand(/^(http|ws)s?:\/\//i.test(textOf(request.url)), 'its URL is not http or https');
  let url = exactUrlOf(request) ?? request.url.split('#', 1)[0].replace(/[^!-~]+/gu, percentEncode);
  if (!url.includes('?') && listOf(request.queryString).length > 0)
    url += `?${formEncode(request.queryString)}`;
  const {origin, path: target, userinfo} = splitUrl(url);
  const headers = readHeaders(request.headers);
  if (userinfo && !headers.has('authorization'))
    headers.append('Authorization', basicAuthorization(userinfo));

  const data: ForeignBody = request.postData ?? {};
  if (textOf(data.mimeType) && !headers.has('content-type') && (data.text || data.params))
    headers.append('Content-Type', asBytes(data.mimeType));
  let body = readBody(data, new HeaderList(), folder);
  if (!body?.length && listOf(data.params).length > 0) {
    const isMultipart = /multipart/i.test(headers.get('content-type') ?? '');
    body = isMultipart ? multipartOf(data.params!, headers) : Buffer.from(formEncode(data.params!));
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

/** Polly writes all text as UTF-8, whatever its charset, and keeps no request body that is not text. */
const isOfPolly = (entry: HarEntry): boolean => '_id' in entry && '_order' in entry;

const isBinaryType = (headers: HeaderList): boolean =>
  headers.has('content-encoding') || !/^$|^text\/|json|xml|urlencoded/.test(mediaTypeOf(headers));

/** Any tool's HAR entry. Throws the reason if it cannot be replayed. One of our own exports keeps its steps. */
export function readForeignEntry(entry: HarEntry, folder: string, isOwn = false): LoadedEntry {
  const request = readForeignRequest(entry?.request, folder);
  demand(
    !isOfPolly(entry) || request.body.length > 0 || !isBinaryType(request.headers),
    'its request body was not saved',
  );
  const {response} = entry;
  demand(response, 'it has no response');
  demand(/^-?\d+$/.test(textOf(response.status)), 'it has no status');
  const status = Number(response.status);
  const isWebSocket = status === 101 && Array.isArray(entry._webSocketMessages);
  demand(isWebSocket || (status >= 200 && status <= 999), `it has no final answer (status ${status})`);
  const headers = readHeaders(response.headers);
  const content: ForeignBody = response.content ?? {};
  let body = hasBody(request.method, status)
    ? readBody(content, isOfPolly(entry) ? new HeaderList() : headers, folder)
    : EMPTY;
  if (!body?.length && hasBody(request.method, status)) {
    // Browsers never keep a redirect's body, and no client misses it.
    const isRedirect = status >= 300 && status < 400 && headers.has('location');
    demand(isRedirect || wasEmpty(content, headers, body !== undefined), 'its response body was not saved');
    body = EMPTY;
  }
  if (body!.length > 0 && !headers.has('content-type') && textOf(content.mimeType).includes('/'))
    headers.append('Content-Type', asBytes(content.mimeType));

  // With a body, a replay has the true length. Without one, a client would refuse any but a number.
  if (!hasBody(request.method, status) && !/^\d{1,15}$/.test(headers.get('content-length') ?? ''))
    headers.delete('content-length');

  const date = parseDate(textOf(entry.startedDateTime));
  const startedAt = date > 0 && date < END_OF_9999 ? date : 0;
  const [wait, receive] = [entry.timings?.wait, entry.timings?.receive].map(fromTiming).map(Math.round);
  const chunks = /^\d+@\d+( \d+@\d+)*$/.test(textOf(content._chunks))
    ? fromChunks(content._chunks!)
    : undefined;
  return {
    ...(isOwn && fromHarPlacement(entry)),
    startedAt,
    wait,
    receive,
    anyBody: entry._anyBody === true || undefined,
    anyHeaders: entry._anyHeaders === true || undefined,
    isLoose: entry._loose === true || isOfPolly(entry) || undefined,
    isWire: content._encoded === true,
    request,
    response: {
      status,
      statusText: asBytes(textOf(response.statusText) || (STATUS_CODES[status] ?? '')),
      httpVersion: versionOf(response.httpVersion),
      headers,
      trailers: readHeaders(response._trailers),
      body: body!,
      // Text is decoded by the standard; bytes may or may not be, whatever the header says.
      encoded: content._encoded === true || isBase64(content) || content._isBinary === true,
      redacted: response._redacted === true,
      // Other tools may mean something else by the name, and the body is right without them.
      chunks: chunks?.at(-1)?.end === body!.length ? chunks : undefined,
      open: content._open === true || undefined,
    },
    conversation: isWebSocket ? fromHarConversation(entry, startedAt + wait) : undefined,
  };
}

/** Without its text, something else must say so. A tool that saved no headers saved nothing. */
function wasEmpty({size}: ForeignBody, headers: HeaderList, hasText: boolean): boolean {
  const length = headers.get('content-length');
  if (Number(textOf(size)) > 0) return false;
  if (hasText) return true;
  return length === undefined ? textOf(size) === '0' && headers.size > 0 : Number(length) === 0;
}

const listOf = <T>(value: T[] | undefined): T[] => (Array.isArray(value) ? value : []);

function asBytes(value: unknown): string {
  const text = textOf(value).replace(/(?!\t)\p{Cc}/gu, control => (control < '\x80' ? ' ' : control));
  return HEADER_TEXT.test(text) ? text : Buffer.from(text).toString('latin1');
}

/** Leaves out HTTP/2's pseudo-headers, and parts repeats that were joined or listed. */
export function readHeaders(pairs: {name: string; value: unknown}[] | undefined): HeaderList {
  const headers = new HeaderList();
  for (const pair of listOf(pairs)) {
    if (!isToken(pair?.name)) continue;
    for (const value of [pair.value ?? ''].flat()) {
      for (const line of textOf(value).split(/\r?\n/)) headers.append(pair.name, trimBlanks(asBytes(line)));
    }
  }
  return headers;
}

/** Tools differ in whether they write these escaped or not. */
function formEncode(pairs: Partial<HarPair>[]): string {
  const escape = (text: unknown): string => {
    const spelt = textOf(text);
    return /^([\w.*+-]|%[\da-f]{2})*$/i.test(spelt) && spelt.includes('%')
      ? spelt
      : new URLSearchParams({'': spelt}).toString().slice(1);
  };
  return pairs.map(pair => `${escape(pair?.name)}=${escape(pair?.value)}`).join('&');
}

const isBase64 = ({encoding}: ForeignBody): boolean => textOf(encoding).toLowerCase() === 'base64';

const fromHex = (text: string): Buffer | undefined =>
  /^[\da-f]*$/i.test(text) && text.length % 2 === 0 ? Buffer.from(text, 'hex') : undefined;

/** Undefined if the body was not saved. */
function readBody(content: ForeignBody, headers: HeaderList, folder: string): Buffer | undefined {
  const {text, _file = content._sha1} = content;
  if (typeof _file === 'string' && !text) return readAttachment(_file, folder);
  demand(!content._digest, 'its body lies in the .bodies folder of another set of snapshots');
  if (text === undefined || text === null) return undefined;
  demand(typeof text === 'string', 'its body is not text');
  if (content._isBinary === true || isBase64(content)) {
    // Polly writes a JSON list of chunks.
    const chunks = /^\[.*\]$/s.test(text) ? text.slice(1, -1).replace(/["\s]/g, '').split(',') : [text];
    const pieces = chunks.map(content._isBinary === true ? fromHex : fromBase64);
    demand(!pieces.includes(undefined), 'its body is not the base64 or hex that it is said to be');
    return Buffer.concat(pieces as Buffer[]);
  }
  // Polly 1 says nothing of it, but `size` counts the bytes.
  const bareHex = text.length === 2 * Number(textOf(content.size)) ? fromHex(text) : undefined;
  if (bareHex) return bareHex;
  const charset = textOf(content._charset) || parameterOf(headers.get('content-type'), 'charset');
  if (!charset || !isKnownCharset(charset)) return Buffer.from(text);
  // Browsers read these as windows-1252. Text that fits no better was read as UTF-8, whatever its label.
  const isWestern = /^(iso-?8859-1|latin1|(us-)?ascii)$/i.test(charset);
  return (
    inCharset(text, charset) ?? inCharset(text, isWestern ? 'windows-1252' : charset) ?? Buffer.from(text)
  );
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
