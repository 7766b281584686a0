import {createHmac} from 'node:crypto';
import {type Member, objectsIn} from '../message/json-members';
import {applyEdits} from './edits';

/** A JWT's three parts, as they are written. */
export interface Jwt {
  header: string;
  claims: string;
  signature: string;
}

export type FoundJwt = Jwt & {text: string; start: number; end: number};

/** It starts a word, or follows an escape. */
const JWT =
  /eyJ(?<=(?:^|[^\w-]|%[\dA-Fa-f]{2}|\\[nrt]|\\u[\dA-Fa-f]{4})eyJ)[\w-]{8,20000}\.e[wy][\w-]{1,40000}\.[\w-]*/g;

const decode = (part: string): string => Buffer.from(part, 'base64url').toString('latin1');

export const textOfJwt = ({header, claims, signature}: Jwt): string => `${header}.${claims}.${signature}`;

/** Empty if it is no JSON. */
export function headerOf({header}: Pick<Jwt, 'header'>): Record<string, unknown> {
  try {
    return JSON.parse(Buffer.from(header, 'base64url').toString()) as Record<string, unknown>;
  } catch {
    return {};
  }
}

/** Signed and unsigned ones, but none that is encrypted. */
export function jwtsIn(text: string): FoundJwt[] {
  if (!text.includes('eyJ')) return [];
  return [...text.matchAll(JWT)].flatMap(({0: token, index}) => {
    const [header, claims, signature] = token.split('.');
    const {alg, enc} = headerOf({header});
    if (typeof alg !== 'string' || enc !== undefined) return [];
    return {header, claims, signature, text: token, start: index, end: index + token.length};
  });
}

/** Those that are strings or numbers. */
export const claimsIn = (claims: string): Member[] =>
  objectsIn(decode(claims)).find(({isOutermost}) => isOutermost)?.members ?? [];

/** Gives claims other values, and keeps every other byte. */
export function withClaims(claims: string, values: Map<string, string>): string {
  const edits = claimsIn(claims).flatMap(({name, start, end}) =>
    values.has(name) ? {start, end, text: values.get(name)!} : [],
  );
  if (edits.length === 0) return claims;
  return Buffer.from(applyEdits(decode(claims), edits), 'latin1').toString('base64url');
}

/** The signature that a shared secret gives. Undefined unless the algorithm is HS256, HS384 or HS512. */
export function hmacSignatureOf(jwt: Omit<Jwt, 'signature'>, secret: string): string | undefined {
  const bits = /^HS(256|384|512)$/.exec(String(headerOf(jwt).alg))?.[1];
  if (!bits) return undefined;
  const hmac = createHmac(`sha${bits}`, Buffer.from(secret, 'latin1'));
  return hmac.update(`${jwt.header}.${jwt.claims}`).digest('base64url');
}
