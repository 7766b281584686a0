import {createPrivateKey, type KeyObject, X509Certificate} from 'node:crypto';
import {now, parseDate} from '../support/clock';
import type {PemPair} from './ca-info';
import {type Signer, signerFor} from './keys';

/** A CA that has been checked and can sign. */
export interface SigningCa {
  certificate: X509Certificate;
  /** `certificate`, then any others that came with it. Never holds a key. */
  chainPem: string;
  signer: Signer;
}

/** Words the error for a bad pair: the fix depends on where the pair came from. */
export type DescribeFault = (part: keyof PemPair, problem: string, advice: string) => string;

type Fail = (...fault: Parameters<DescribeFault>) => never;

const PASS_TEXT = 'Pass the text of a PEM file, not its path.';
/** A block without its END line is matched too, so that it is reported and not skipped. */
const CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]*(-----END CERTIFICATE-----)?/g;
const MIN_RSA_BITS = 2048;

const describeOptionFault: DescribeFault = (part, problem, advice) =>
  `Option "ca.${part}" ${problem}. ${advice}`;

export function parseCa(pair: PemPair, describe = describeOptionFault): SigningCa {
  const fail: Fail = (...fault) => {
    throw new Error(describe(...fault));
  };
  const certificates = parseCertificates(pair.cert, fail);
  const key = parseKey(pair.key, fail);
  const signer =
    signerFor(key) ??
    fail(
      'key',
      `is of an unsupported kind (${key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType})`,
      'Use a CA with an RSA, P-256, P-384 or P-521 key.',
    );
  const certificate =
    certificates.find(candidate => candidate.checkPrivateKey(key)) ??
    fail('key', 'does not match the certificate', 'Pass the key that "ca.cert" was made with.');
  if (!certificate.ca) {
    fail('cert', 'is not a CA', 'Use one with basicConstraints CA:TRUE and the keyCertSign usage.');
  }
  checkDates(certificate, fail);
  const chain = [certificate, ...certificates.filter(other => other !== certificate)];
  return {certificate, chainPem: chain.map(link => link.toString()).join(''), signer};
}

function parseCertificates(pem: string, fail: Fail): X509Certificate[] {
  const blocks = String(pem).match(CERTIFICATE);
  if (!blocks) fail('cert', 'is not in PEM form', PASS_TEXT);
  try {
    return blocks.map(block => new X509Certificate(block));
  } catch {
    return fail('cert', 'is damaged', 'Pass the whole PEM text, with its line breaks.');
  }
}

/** Deno fails on a text that holds more than the key. */
export const privateKeyIn = (pem: string): KeyObject =>
  createPrivateKey(String(pem).replace(CERTIFICATE, '').trim());

function parseKey(pem: string, fail: Fail): KeyObject {
  if (/BEGIN ENCRYPTED PRIVATE KEY|Proc-Type: *4,ENCRYPTED/.test(pem)) {
    fail('key', 'is encrypted', 'Decrypt it first: openssl pkey -in KEY_FILE');
  }
  if (!/-----BEGIN [A-Z ]*PRIVATE KEY-----/.test(pem))
    fail('key', 'is not a private key in PEM form', PASS_TEXT);
  let key: KeyObject;
  try {
    key = privateKeyIn(pem);
  } catch {
    return fail('key', 'is damaged', 'Pass the whole PEM text, with its line breaks.');
  }
  const bits = key.asymmetricKeyDetails?.modulusLength;
  if (bits !== undefined && bits < MIN_RSA_BITS) {
    fail('key', `has only ${bits} bits, which clients refuse`, `Use a CA with ${MIN_RSA_BITS} bits or more.`);
  }
  return key;
}

function checkDates({validFrom, validTo}: X509Certificate, fail: Fail): void {
  if (parseDate(validTo) < now()) {
    fail('cert', `expired on ${validTo}`, 'Renew it, or leave "ca" out to use a generated CA.');
  }
  if (parseDate(validFrom) > now()) {
    fail('cert', `is not valid before ${validFrom}`, "Check this machine's clock.");
  }
}
