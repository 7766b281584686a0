import {isUtf8} from 'node:buffer';
import {gunzipSync} from 'node:zlib';
import type {RecordedRequest} from '../har/entry';
import {mediaTypeOf} from '../message/media-type';
import {percentDecode, splitQuery} from '../message/url';
import {toBytes} from '../redaction';
import {isJson} from '../support/json';

/* Other recorders spell a request in their own way as they store it. This takes out what they may have changed. */

const MOST_UNPACKED = 8 * 1024 * 1024;

const respelt = (text: string): string =>
  percentDecode(text.replaceAll('+', ' ')).replace(
    /[^\w.~[\]-]/g,
    byte => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );

const respeltPairs = (text: string): string =>
  text
    .split('&')
    .filter(Boolean)
    .map(pair => /^([^=]*)=?(.*)$/s.exec(pair)!.slice(1).map(respelt).join('='))
    .join('&');

function unpacked(body: Buffer): Buffer {
  try {
    return gunzipSync(body, {maxOutputLength: MOST_UNPACKED});
  } catch {
    return body;
  }
}

/** With no type or coding, JSON as its value, and binary data as hex, which is all that nock keeps. */
function untyped(body: Buffer): [text: string, type: string] {
  const bytes = unpacked(body);
  let text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'hex');
  while (isJson(text)) {
    const value: unknown = JSON.parse(text);
    if (typeof value === 'object') return [JSON.stringify(value), 'application/json'];
    if (typeof value !== 'string') break;
    text = value;
  }
  return /^[^=&\s]+=/.test(text)
    ? [respeltPairs(toBytes(text)), 'application/x-www-form-urlencoded']
    : [text, ''];
}

export function loosened(request: RecordedRequest): RecordedRequest {
  const {headers, body} = request;
  const [start, query = ''] = splitQuery(request.url);
  const url = respeltPairs(query) ? `${start}?${respeltPairs(query)}` : start;
  if (!Buffer.isBuffer(body) || mediaTypeOf(headers).startsWith('multipart/')) return {...request, url};
  const [text, type] = untyped(body);
  return {...request, url, headers: headers.clone().set('content-type', type), body: Buffer.from(text)};
}
