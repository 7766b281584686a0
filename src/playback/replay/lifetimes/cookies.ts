import type {Age} from './age';
import {timeOf} from './times';

const EXPIRES = /(;\s*expires\s*=\s*)([^;]*[^;\s])/gi;
const DELETION = /^[^=;]*=\s*(?:""|deleted)?\s*;|;\s*max-age\s*=\s*(?:0+|-\d+)\s*(?:;|$)/i;

/** For the value of a Set-Cookie header. */
export function withMovedExpires(cookie: string, age: Age): string {
  if (DELETION.test(cookie)) return cookie;
  return cookie.replace(EXPIRES, (attribute, name: string, date: string) => {
    const time = timeOf(date);
    const shift = time && age.shiftFor(time.at);
    return shift ? name + time.later(shift) : attribute;
  });
}
