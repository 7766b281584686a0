import type {RecordedResponse} from '../har/entry';
import {EMPTY} from '../message/body';
import type {HeaderList} from '../message/headers';
import type {ProxyResponse} from '../message/response';
import {parseDate} from '../support/clock';

export const RANGE_HEADERS = ['range', 'if-range'];
export const CONDITION_HEADERS = ['if-match', 'if-none-match', 'if-modified-since', 'if-unmodified-since'];

/** Whether a request has any of the above. One quick pass, as most have none. */
export function isQualified({raw}: HeaderList): boolean {
  for (let i = 0; i < raw.length; i += 2) {
    const initial = raw[i].charCodeAt(0) | 0x20;
    if ((initial === 0x69 || initial === 0x72) && /^(if-|range$)/i.test(raw[i])) return true;
  }
  return false;
}

/** For an answer whose own request's headers are not known. */
export function mayHaveCaused(request: HeaderList, {status, headers}: RecordedResponse): boolean {
  if (status === 304) return CONDITION_HEADERS.some(name => request.has(name));
  if (status !== 206) return true;
  const [, first, last, length] = (/(\d+)-(\d+)\/(\d*)/.exec(headers.get('content-range') ?? '') ?? []).map(
    Number,
  );
  const [, from, to] = /^bytes=(\d*)-(\d*)$/.exec(request.get('range') ?? '') ?? [];
  if (from === '') return Math.min(Number(to), length) === length - first;
  return Number(from) === first && Math.min(Number(to || Infinity), (length || Infinity) - 1) === last;
}

const tagsOf = (list: string): string[] => list.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
const weakly = (tag: string): string => tag.replace(/^W\//, '');

/** What the conditions of a GET make of a stored answer, by RFC 9110 section 13.2.2; `unknown` if it cannot tell. */
export function evaluate(
  request: HeaderList,
  {status, headers}: RecordedResponse,
): 304 | 412 | 'as stored' | 'unknown' {
  if (status < 200 || status > 299) return 'as stored';
  const etag = headers.get('etag');
  const modified = parseDate(headers.get('last-modified') ?? '');
  const mustMatch = request.get('if-match');
  if (mustMatch === undefined) {
    if (modified > parseDate(request.get('if-unmodified-since') ?? '')) return 412;
  } else if (mustMatch !== '*') {
    if (etag === undefined) return 'unknown';
    if (etag !== weakly(etag) || !tagsOf(mustMatch).includes(etag)) return 412;
  }
  const cached = request.get('if-none-match');
  if (cached === undefined)
    return modified <= parseDate(request.get('if-modified-since') ?? '') ? 304 : 'as stored';
  return cached === '*' || (etag !== undefined && tagsOf(cached).map(weakly).includes(weakly(etag)))
    ? 304
    : 'as stored';
}

/** The answer that takes the place of `full` when a condition says so. */
export function conditionalResponse(full: ProxyResponse, status: 304 | 412): ProxyResponse {
  const headers = full.headers.filter(name => !/^content-(?!location$|security-)|^trailer$/.test(name));
  if (status === 412) headers.append('Content-Length', 0);
  const statusText = status === 304 ? 'Not Modified' : 'Precondition Failed';
  return {status, statusText, httpVersion: full.httpVersion, headers, body: EMPTY};
}
