import {splitUrl} from '../message/url';
import {Failure} from './failure';

/** The whole URL for `/path`, `:3000/path`, `//host`, `s//host` or `host/path`. */
export function expandShorthand(text: string): string {
  const url = text
    .replace(/^(s?)\/\//, 'http$1://')
    .replace(/^(?=\/|:\d)/, '127.0.0.1')
    .replace(/^(?![a-z][\w+.-]*:\/\/)/i, 'http://');
  try {
    splitUrl(url);
  } catch {
    throw new Failure(`${url.replace(/\/\/[^/]*@/, '//')} is not an http or https URL`);
  }
  return url;
}
