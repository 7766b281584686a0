import {applyEdits, type Edit, mergeEdits} from './edits';
import {headerOf, type Jwt, jwtsIn, textOfJwt, withClaims} from './jwt';
import {standInEdits} from './stand-ins';

/*
 * A JWT that a replay has moved or signed again says in its header what it was. So any proxy, in any process, knows
 * it for the stored token when a client sends it back, with nothing to remember or share.
 */

/** The stored header and signature, and the former values of the claims that changed. */
type Origin = [header: string, signature: string, claims: [name: string, value: string][]];

/** `{"hcp"` in base64. */
const MARK = 'eyJoY3Ai';

export function reissuedHeader(fields: object, stored: Jwt, formerClaims: Map<string, string>): string {
  const hcp: Origin = [stored.header, stored.signature, [...formerClaims]];
  return Buffer.from(JSON.stringify({hcp, ...fields})).toString('base64url');
}

const isPart = (part: unknown): boolean => typeof part === 'string' && /^[\w-]*$/.test(part);
const isClaim = (pair: unknown): boolean =>
  Array.isArray(pair) && typeof pair[0] === 'string' && typeof pair[1] === 'string';
const isOrigin = (mark: unknown): mark is Origin =>
  Array.isArray(mark) &&
  isPart(mark[0]) &&
  isPart(mark[1]) &&
  Array.isArray(mark[2]) &&
  mark[2].every(isClaim);

/** Edits that turn each reissued token and each stand-in back into what is stored. */
export function restoringEdits(text: string): Edit[] {
  return mergeEdits(reissuedTokenEdits(text), standInEdits(text));
}

function reissuedTokenEdits(text: string): Edit[] {
  if (!text.includes(MARK)) return [];
  return jwtsIn(text).flatMap(jwt => {
    const {hcp} = headerOf(jwt);
    if (!isOrigin(hcp)) return [];
    const [header, signature, formerClaims] = hcp;
    const claims = withClaims(jwt.claims, new Map(formerClaims));
    return {start: jwt.start, end: jwt.end, text: textOfJwt({header, claims, signature})};
  });
}

export const withStoredTokens = (text: string): string => applyEdits(text, restoringEdits(text));
