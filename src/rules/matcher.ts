import {types} from 'node:util';
import type {RequestSummary} from '../message/request';

/** Text in which `*` stands for any run of characters, or a RegExp. */
export type Pattern = string | RegExp;

/** A pattern for the whole URL, a function, patterns for its parts, or a list of which any may match. */
export type Matcher<Subject = RequestSummary> =
  | Pattern
  | ((subject: Subject) => boolean)
  | {method?: string | string[]; host?: Pattern; path?: Pattern}
  | Matcher<Subject>[];

function compilePattern(pattern: Pattern, flags = ''): (text: string) => boolean {
  // `search` ignores the position that a global RegExp remembers.
  if (types.isRegExp(pattern)) return text => text.search(pattern) >= 0;
  if (typeof pattern !== 'string') throw new TypeError('A pattern must be a string or a RegExp.');
  const parts = pattern.split(/\*+/).map(part => part.replace(/[\\^$.+?()[\]{}|]/g, '\\$&'));
  const whole = new RegExp(`^${parts.join('.*')}$`, flags);
  return text => whole.test(text);
}

export function compileMatcher<Subject extends RequestSummary>(
  matcher: Matcher<Subject>,
): (subject: Subject) => boolean {
  if (typeof matcher === 'function') return matcher;
  if (Array.isArray(matcher)) {
    const tests = matcher.map(item => compileMatcher(item));
    return subject => tests.some(test => test(subject));
  }
  if (typeof matcher === 'string' || types.isRegExp(matcher)) {
    const test = compilePattern(matcher);
    if (typeof matcher !== 'string') return ({url}) => test(url);
    // People leave out the query, the scheme, the whole origin, or all but the host.
    const isHost = !matcher.includes('/');
    return ({url, host, path}) => {
      const origin = url.slice(0, url.indexOf('//') + 2 + host.length);
      const queried = url.slice(origin.length);
      if (isHost && (test(host) || test(host.replace(/:\d+$/, '')))) return true;
      return [origin, host, ''].some(start => test(start + queried) || test(start + path));
    };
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
  const testPath = path === undefined ? undefined : compilePattern(path);
  return subject =>
    (!methods || methods.includes(subject.method)) &&
    (!testHost || testHost(subject.host) || testHost(subject.host.replace(/:\d+$/, ''))) &&
    (!testPath || testPath(subject.path));
}
