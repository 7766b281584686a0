import {types} from 'node:util';
import type {RequestSummary} from '../message/request';

/** Text in which `*` stands for any run of characters, or a RegExp. */
export type Pattern = string | RegExp;

/** A pattern for the whole URL, a function, patterns for its parts, or a list of which any may match. */
export type Matcher<Subject = RequestSummary> =
  | Pattern
  | ((subject: Subject) => boolean)
  | {method?: string | string[] | undefined; host?: Pattern | undefined; path?: Pattern | undefined}
  | Matcher<Subject>[];

function compilePattern(pattern: Pattern, flags = ''): (text: string) => boolean {
  // `search` ignores the position that a global RegExp remembers.
  if (types.isRegExp(pattern)) return text => text.search(pattern) >= 0;
  if (typeof pattern !== 'string') throw new TypeError('A pattern must be a string or a RegExp.');
  const parts = pattern.split(/\*+/).map(part => part.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'));
  const whole = new RegExp(`^${parts.join('.*')}$`, flags);
  return text => whole.test(text);
}

/** A request's host leaves a default port out, but a pattern may name it. */
function hostFor(pattern: Pattern): (subject: RequestSummary) => string {
  if (typeof pattern !== 'string' || !/:(80|443)(\/|$)/.test(pattern)) return ({host}) => host;
  return ({url, host}) => (/:\d+$/.test(host) ? host : `${host}:${url.startsWith('https:') ? 443 : 80}`);
}

/** People leave out the query, the path, the scheme, the whole origin, or all but the host. */
function compileUrlPattern(pattern: string): (subject: RequestSummary) => boolean {
  const test = compilePattern(pattern.replace(/^ws(?=s?:\/\/)/, 'http'));
  const hostOf = hostFor(pattern);
  const isHost = !pattern.includes('/');
  const isOrigin = /^[\w*]+:\/\/[^/]+$/.test(pattern);
  return subject => {
    const {url, path} = subject;
    const host = hostOf(subject);
    const scheme = url.slice(0, url.indexOf('//') + 2);
    const queried = url.slice(scheme.length + subject.host.length);
    if (isHost && (test(host) || test(host.replace(/:\d+$/, '')))) return true;
    if (isOrigin && test(scheme + host)) return true;
    return [scheme + host, host, ''].some(start => test(start + queried) || test(start + path));
  };
}

export function compileMatcher<Subject extends RequestSummary>(
  matcher: Matcher<Subject>,
): (subject: Subject) => boolean {
  // Its promise would count as true, for every request.
  if (types.isAsyncFunction(matcher))
    throw new TypeError('A matcher cannot be async; decide in a hook instead.');
  if (typeof matcher === 'function') return matcher;
  if (Array.isArray(matcher)) {
    const tests = matcher.map(item => compileMatcher(item));
    return subject => tests.some(test => test(subject));
  }
  if (typeof matcher === 'string') return compileUrlPattern(matcher);
  if (types.isRegExp(matcher)) {
    const test = compilePattern(matcher);
    return ({url}) => test(url);
  }
  if (typeof matcher !== 'object' || matcher === null) {
    throw new TypeError('A matcher must be a string, a RegExp, a function, {method, host, path} or a list.');
  }
  const {method, host, path, ...unknown} = matcher;
  for (const name of Object.keys(unknown)) {
    throw new TypeError(`A matcher has no "${name}": use method, host and path, or a function.`);
  }
  const methods = method === undefined ? undefined : [method].flat().map(name => name.toUpperCase());
  const testHost = host === undefined ? undefined : compilePattern(host, 'i');
  const hostOf = hostFor(host ?? '');
  const testPath = path === undefined ? undefined : compilePattern(path);
  return subject =>
    (!methods || methods.includes(subject.method)) &&
    (!testHost || testHost(hostOf(subject)) || testHost(subject.host.replace(/:\d+$/, ''))) &&
    (!testPath || testPath(subject.path));
}
