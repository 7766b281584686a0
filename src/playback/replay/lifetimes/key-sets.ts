import {objectsIn} from '../../../message/json-members';
import type {Edit} from '../../../redaction';
import {KEY_KINDS} from './algorithms';
import type {LocalKeys} from './local-keys';

type Jwk = Partial<Record<'kty' | 'crv' | 'alg' | 'use' | 'kid' | 'd', unknown>>;

/** The public signing keys of a JWKS. None for any other text. */
export function signingKeysIn(text: string): Jwk[] {
  if (!text.includes('"kty"')) return [];
  try {
    const {keys} = JSON.parse(text) as {keys: Jwk[]};
    return keys.filter(({kty, use = 'sig', d}) => kty && use === 'sig' && d === undefined);
  } catch {
    return [];
  }
}

/** Servers name one algorithm on an RSA key that serves several, or none at all. */
function algorithmsOf(keys: Jwk[]): string[] {
  const kinds = new Set(keys.map(({kty, crv}) => (crv === 'Ed448' ? 'Ed25519' : (crv ?? kty))));
  return [...KEY_KINDS].flatMap(([algorithm, kind]) => (kinds.has(kind) ? algorithm : []));
}

/** Where the last key ends: at the first `}]` after the last object that has a `kty`. */
function endOfKeys(text: string): number | undefined {
  const last = objectsIn(text).findLast(({members}) => members.some(({name}) => name === 'kty'));
  const closing = /\}(?=\s*\])/g;
  closing.lastIndex = last?.members.at(-1)!.end ?? text.length;
  return closing.test(text) ? closing.lastIndex : undefined;
}

/** Adds the local keys after the real ones, which stay for the tokens that kept their signature. */
export function localKeyEdits(text: string, localKeys: () => LocalKeys): Edit[] {
  const algorithms = algorithmsOf(signingKeysIn(text));
  const end = algorithms.length > 0 && endOfKeys(text);
  if (!end) return [];
  const added = algorithms.map(algorithm => `,${JSON.stringify(localKeys().publicJwk(algorithm))}`);
  return [{start: end - 1, end, text: `}${added.join('')}`}];
}
