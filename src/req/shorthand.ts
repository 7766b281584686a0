import {percentEncode, splitUrl} from '../message/url';
import {Failure} from './failure';

/** Up to the last `@`, as a password may hold a slash that should have been escaped. */
export const withoutUserinfo = (url: string): string => url.replace(/^(.*?\/\/)?.*@/s, '$1');

/** The whole URL for `/path`, `:3000/path`, `//host`, `s//host` or `host/path`. */
export function expandShorthand(text: string, family?: number): string {
  const url = text
    .split('#', 1)[0]
    .replace(/[^!-~]+/gu, percentEncode)
    .replace(/^(s?)\/\//, 'http$1://')
    .replace(/^(?=\/|:\d)/, family === 6 ? '[::1]' : '127.0.0.1')
    .replace(/^(?![a-z][\w+.-]*:\/\/)/i, 'http://');
  try {
    splitUrl(url);
  } catch {
    throw new Failure(`${withoutUserinfo(url)} is not an http or https URL`);
  }
  return url;
}
