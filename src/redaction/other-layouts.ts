import type {Side} from './finding';
import {randomLength} from './looks';
import {judge} from './name-rule';

/* Bodies in which a value does not follow its name as text. What they seem to hold is reported, and not replaced. */

/** A field of msgpack, CBOR or BSON has a length between name and value; a header of STOMP has a colon. */
const BINARY_PAIR =
  /(token|secret|password|passcode|api_?key)(?:[^ -~]{1,5}[ -~]??|[:`-y])([\w.~+/=-]{16,})/gi;
const MASK = /hcp[\da-f]{12}/;
const PATH_OF_SECRETS = /\/(?:secrets?|credentials?|passwords?|(?:list|api[_-]?)keys?|tokens?)(?:\/|$)/i;

export const secretBinaryFieldsIn = (text: string, side: Side): string[] =>
  [...text.matchAll(BINARY_PAIR)]
    .filter(([, name, value]) => !MASK.test(value) && judge(name, value, side) === 'secret')
    .map(([, name]) => name);

/** The columns of a CSV text that are named like a secret, and hold what looks like one. */
export function secretColumnsIn(text: string): string[] {
  if (!/^[\w "-]+(?:,[\w "-]+)+\r?\n/.test(text.slice(0, 2000))) return [];
  const [names, ...rows] = text.split(/\r?\n/, 50).map(line => line.replaceAll('"', '').split(','));
  return names.filter((name, i) =>
    rows.some(row => row.length === names.length && judge(name, row[i], 'response') === 'secret'),
  );
}

/** A secret store names the secret in the path, and calls it `value`. */
export const holdsStoredSecret = (path: string, text: string): boolean =>
  PATH_OF_SECRETS.test(path) &&
  [...text.matchAll(/"value"\s*:\s*"([^"]{16,})"/g)].some(([, value]) => randomLength(value) >= 16);
