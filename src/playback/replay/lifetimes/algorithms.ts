/** The local key that serves an algorithm: RSA, or a curve by its JWK name. */
export type KeyKind = 'RSA' | 'P-256' | 'P-384' | 'P-521' | 'secp256k1' | 'Ed25519';

export const KEY_KINDS = new Map<string, KeyKind>([
  ['RS256', 'RSA'],
  ['RS384', 'RSA'],
  ['RS512', 'RSA'],
  ['PS256', 'RSA'],
  ['PS384', 'RSA'],
  ['PS512', 'RSA'],
  ['ES256', 'P-256'],
  ['ES384', 'P-384'],
  ['ES512', 'P-521'],
  ['ES256K', 'secp256k1'],
  ['EdDSA', 'Ed25519'],
  ['Ed25519', 'Ed25519'],
]);

export const digestNameOf = (algorithm: string): string => `sha${/256|384/.exec(algorithm)?.[0] ?? 512}`;
