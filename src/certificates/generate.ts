import {createPrivateKey, X509Certificate} from 'node:crypto';
import {now, parseDate} from '../support/clock';
import {debugChannel} from '../support/debug';
import {buildCertificate, MAX_COMMON_NAME_LENGTH} from './build-certificate';
import type {PemPair} from './ca-info';
import {generateKey, signerFor} from './keys';

const LIFETIME_DAYS = 3650;
const ORGANIZATION = 'http-caching-proxy';

const debug = debugChannel('certificates');

export interface CaOptions {
  commonName?: string | undefined;
  /** For an RSA key of this size, in place of a P-256 one. */
  bits?: number | undefined;
}

/** Makes a self-signed CA in memory. */
export function generateCa(options: CaOptions = {}): PemPair {
  const {bits} = options;
  if (bits !== undefined && !(Number.isInteger(bits) && bits >= 1024 && bits <= 8192))
    throw new Error('Option "bits" must be a whole number from 1024 to 8192, such as 2048.');
  const key = generateKey(bits);
  // Trust stores look CAs up by name, so two generated ones should not share it.
  const {commonName = `http-caching-proxy CA ${key.id.toString('hex', 0, 4)}`} = options;
  if (typeof commonName !== 'string' || !commonName || commonName.length > MAX_COMMON_NAME_LENGTH) {
    throw new Error(`Option "commonName" must be text of 1 to ${MAX_COMMON_NAME_LENGTH} characters.`);
  }
  const subject = {organizationName: ORGANIZATION, commonName};
  const extensions = [
    {name: 'basicConstraints', critical: true, cA: true},
    {name: 'keyUsage', critical: true, keyCertSign: true, cRLSign: true},
  ];
  const signer = signerFor(createPrivateKey(key.privatePem))!;
  const cert = buildCertificate({subject, key, days: LIFETIME_DAYS, extensions}, signer);
  debug?.('generated a new CA, which no client trusts yet');
  return {cert, key: key.privatePem};
}

/** Whether `pem` holds a CA from `generateCa` that has expired or is not valid yet. */
export function isOutOfDateGeneratedCa(pem: string): boolean {
  try {
    const {subject, issuer, validFrom, validTo} = new X509Certificate(pem);
    const isGenerated = subject === issuer && subject.startsWith(`O=${ORGANIZATION}\n`);
    return isGenerated && (now() < parseDate(validFrom) || now() > parseDate(validTo));
  } catch {
    // `parseCa` says what is wrong with it.
    return false;
  }
}
