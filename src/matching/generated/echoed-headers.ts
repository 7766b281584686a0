import type {Entry} from '../../har/entry';
import type {HeaderList} from '../../message/headers';
import {roleOfHeader} from '../header-roles';

/** Headers whose value is new with each request. */
const CORRELATION =
  /(request|req|correlation|invocation|span|transaction|message|operation|activity|flow)[-_]?(id|uuid|key)$|trace|(^|-)(b3|nonce|timestamp)(-|$)/;
const LOOKS_RANDOM = /[\da-f]{8}-[\da-f]{4}-|\d{10}|^(?=.*\d)(?=.*[a-z])[\w-]{12,}$/i;
const TRACE_PARENT = /^\d\d-([\da-f]{32})-([\da-f]{16})-/;

/** The ids in a header's value. */
const idsIn = (value: string): string[] => TRACE_PARENT.exec(value)?.slice(1) ?? [value];

const cookiesIn = (header: string): Map<string, string> =>
  new Map([...header.matchAll(/([^=;\s]+)=([^;]*)/g)].map(([, name, value]) => [name, value]));

/** Those that are no credential, and were redacted only as every cookie is. */
const hiddenCookies = (header: string): Map<string, string> =>
  new Map([...cookiesIn(header)].filter(([, value]) => /^__redacted_cookie_[\da-f]{8}__$/.test(value)));

export function isCorrelationHeader(name: string): boolean {
  const role = roleOfHeader(name);
  return role === 'idempotency' || ((role === 'noise' || role === 'custom') && CORRELATION.test(name));
}

function isEchoed({headers, trailers, body}: Entry['response'], name: string, value: string): boolean {
  if (!isCorrelationHeader(name) && name !== 'cookie')
    return roleOfHeader(name) === 'custom' && headers.get(name) === value && LOOKS_RANDOM.test(value);
  const values = [...headers, ...trailers].flatMap(([other, text]) => (/^date$/i.test(other) ? [] : text));
  return (name === 'cookie' ? [...hiddenCookies(value).values()] : idsIn(value)).some(
    id => values.some(other => other.includes(id)) || (Buffer.isBuffer(body) && body.includes(id)),
  );
}

const echoes = new WeakMap<Entry, string[]>();

/** The request headers whose made-up value the answer gives back. */
export function echoedHeadersOf(entry: Entry): string[] {
  let names = echoes.get(entry);
  if (names) return names;
  echoes.set(entry, (names = []));
  for (const [spelt, value] of entry.request.headers) {
    const name = spelt.toLowerCase();
    if (value !== '' && isEchoed(entry.response, name, value)) names.push(name);
  }
  return names;
}

/** Each recorded id that the answer gives back, with the one that `headers` has in its place. */
export function echoedPairs(entry: Entry, headers: HeaderList): {name: string; was: string; now: string}[] {
  return echoedHeadersOf(entry).flatMap(name => {
    const [was, now] = [entry.request.headers.get(name)!, headers.get(name)];
    if (now === undefined) return [];
    if (name === 'cookie') {
      const live = cookiesIn(headers.getAll(name).join('; '));
      return [...hiddenCookies(was)].flatMap(([cookie, old]) =>
        live.has(cookie) ? {name, was: old, now: live.get(cookie)!} : [],
      );
    }
    const [oldIds, newIds] = [idsIn(was), idsIn(now)];
    return oldIds.length === newIds.length
      ? oldIds.map((id, i) => ({name, was: id, now: newIds[i]}))
      : {name, was, now};
  });
}
