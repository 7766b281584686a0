import type {Member, Members} from '../../../message/json-members';
import {type Edit, hasPlaceholder, jwtsIn} from '../../../redaction';
import type {Age} from './age';
import {fieldGroupsIn, plainName} from './fields';
import {timeOf} from './times';

const TOKEN =
  /^(?:(?:access|refresh|id|auth|authorization|session|security|bearer)token|secretaccesskey|jwt)$/;
const EXPIRY =
  /^(?:access|refresh|id|session|ext)?(?:token)?(?:exp|(?:expires?|expiry|expiration)(?:at|on|date|time|timestamp)?|validuntil|notafter)(?:utc|ms)?$/;
const START = /^(?:iat|nbf|issued(?:at|on)?|notbefore|refresh(?:on|at|after))$/;

/** An invitation or a share link has a `token` too, so that name alone is not enough. */
function handsOutToken({members, parent = '', isOutermost}: Members): boolean {
  const names = members.map(plainName);
  const holder = plainName({name: parent});
  if ([...names, holder].some(name => TOKEN.test(name))) return true;
  const token = members[names.indexOf('token')]?.value;
  if (token && (hasPlaceholder(token) || jwtsIn(token).length > 0)) return true;
  return !names.includes('id') && (holder === 'token' || (token !== undefined && isOutermost));
}

function editsOf({members}: Members, age: Age): Edit[] {
  const named = (pattern: RegExp): Member[] => members.filter(member => pattern.test(plainName(member)));
  const moved = ({value, start, end}: Member, shift: number): Edit[] => {
    const time = shift > 0 && timeOf(value);
    return time ? [{start, end, text: time.later(shift)}] : [];
  };
  const shiftOf = ({value}: Member, lasts = 0): number => age.shiftFor((timeOf(value)?.at ?? NaN) + lasts);

  const ends = named(EXPIRY).flatMap(member => moved(member, shiftOf(member)));
  const shift = Math.max(0, ...named(EXPIRY).map(member => shiftOf(member)));
  const starts = named(START);
  // Some servers give only a start and a duration. Without the duration, `created_at` may be an account's.
  const [duration] = named(/^expiresin$/);
  if (duration) starts.push(...named(/^createdat$/));
  const lasts = Number(duration?.value) * 1000;
  return [...ends, ...starts.flatMap(member => moved(member, shift || shiftOf(member, lasts)))];
}

/** Moves the times that stand beside a token. Those of any other record are data. */
export function tokenTimeEdits(text: string, age: Age): Edit[] {
  if (!/token|jwt|secret_?access/i.test(text)) return [];
  return fieldGroupsIn(text)
    .filter(handsOutToken)
    .flatMap(group => editsOf(group, age))
    .sort((a, b) => a.start - b.start);
}
