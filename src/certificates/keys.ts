import {generateKeyPairSync, hash, type KeyObject, sign} from 'node:crypto';

const KEY_ID_LENGTH = 20;
const SHA256_WITH_RSA = '1.2.840.113549.1.1.11';

const ECDSA_BY_CURVE: Partial<Record<string, {digest: string; algorithm: string}>> = {
  prime256v1: {digest: 'sha256', algorithm: '1.2.840.10045.4.3.2'},
  secp384r1: {digest: 'sha384', algorithm: '1.2.840.10045.4.3.3'},
  secp521r1: {digest: 'sha512', algorithm: '1.2.840.10045.4.3.4'},
};

/** node:crypto signs, since node-forge can only with RSA, and slowly. */
export interface Signer {
  /** An object identifier. */
  algorithm: string;
  isRsa: boolean;
  sign(body: Buffer): Buffer;
}

/** Undefined for a kind of key whose signatures common clients do not all accept. */
export function signerFor(key: KeyObject): Signer | undefined {
  const isRsa = key.asymmetricKeyType === 'rsa';
  const scheme = isRsa
    ? {digest: 'sha256', algorithm: SHA256_WITH_RSA}
    : ECDSA_BY_CURVE[key.asymmetricKeyDetails?.namedCurve ?? ''];
  return scheme && {algorithm: scheme.algorithm, isRsa, sign: body => sign(scheme.digest, body, key)};
}

/** What a certificate says of its key. */
export interface CertifiedKey {
  /** A SubjectPublicKeyInfo, as DER. */
  publicKey: Buffer;
  id: Buffer;
}

/** P-256, or else RSA of that size. */
export function generateKey(rsaBits?: number): CertifiedKey & {privatePem: string} {
  const privateKeyEncoding = {type: 'pkcs8', format: 'pem'} as const;
  const publicKeyEncoding = {type: 'spki', format: 'der'} as const;
  const {privateKey, publicKey} = rsaBits
    ? generateKeyPairSync('rsa', {modulusLength: rsaBits, privateKeyEncoding, publicKeyEncoding})
    : generateKeyPairSync('ec', {namedCurve: 'prime256v1', privateKeyEncoding, publicKeyEncoding});
  return {
    privatePem: privateKey,
    publicKey,
    id: hash('sha256', publicKey, 'buffer').subarray(0, KEY_ID_LENGTH),
  };
}
