import type {HarEntry} from './format';
import {textOf} from './read';

const CONDITION = /^if-(?:none-match|modified-since)$/i;

const isGet = (entry: HarEntry, status: number): boolean =>
  /^get$/i.test(textOf(entry?.request?.method)) && Number(textOf(entry.response?.status)) === status;

/** A browser saves a 304 with the body from its cache. A client that has no cache needs that as a 200, which goes first. */
export function withCachedAnswers(entries: HarEntry[]): HarEntry[] {
  const answered = new Set(
    entries
      .filter(entry => isGet(entry, 200) && entry.response.content?.text)
      .map(({request}) => request.url),
  );
  return entries.flatMap(entry => {
    if (!isGet(entry, 304) || !entry.response.content?.text || answered.has(entry.request.url)) return entry;
    const {request, response} = entry;
    answered.add(request.url);
    const headers = Array.isArray(request.headers)
      ? request.headers.filter(pair => !CONDITION.test(textOf(pair?.name)))
      : [];
    return [
      {...entry, request: {...request, headers}, response: {...response, status: 200, statusText: 'OK'}},
      entry,
    ];
  });
}
