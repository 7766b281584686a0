import {createPrivateKey} from 'node:crypto';
import type {PemPair} from './ca-info';
import * as der from './der';
import {
  distinguishedName,
  extension,
  generateKey,
  MAX_COMMON_NAME_LENGTH,
  OID,
  signCertificate,
  signerFor,
} from './x509';

const LIFETIME_DAYS = 3650;
const SIGNS_CERTIFICATES_AND_CRLS = 0b0000_0110;

/** Makes a self-signed P-256 CA in memory. */
export function generateCa(options: {commonName?: string} = {}): PemPair {
  const key = generateKey();
  // Trust stores look CAs up by name, so two generated ones should not share it.
  const {commonName = `http-caching-proxy CA ${key.id.toString('hex', 0, 4)}`} = options;
  if (typeof commonName !== 'string' || !commonName || commonName.length > MAX_COMMON_NAME_LENGTH) {
    throw new Error(`Option "commonName" must be text of 1 to ${MAX_COMMON_NAME_LENGTH} characters.`);
  }
  const name = distinguishedName('http-caching-proxy', commonName);
  const extensions = [
    extension(OID.basicConstraints, der.sequence(der.booleanTrue()), {critical: true}),
    extension(OID.keyUsage, der.bitString(Buffer.of(SIGNS_CERTIFICATES_AND_CRLS), 1), {critical: true}),
  ];
  const signer = signerFor(createPrivateKey(key.privatePem))!;
  const cert = signCertificate({issuer: name, subject: name, key, days: LIFETIME_DAYS, extensions}, signer);
  return {cert, key: key.privatePem};
}
