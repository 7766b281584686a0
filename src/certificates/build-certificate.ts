import {randomBytes} from 'node:crypto';
import type * as Forge from 'node-forge';
import {dateAt, now} from '../support/clock';
import {lazyModule} from '../support/lazy';
import type {CertifiedKey, Signer} from './keys';

type Asn1 = Forge.asn1.Asn1;

const forge = lazyModule<typeof Forge>('node-forge');

const DAY_MS = 24 * 60 * 60 * 1000;
/** Places among the signed fields of a version 3 certificate (RFC 5280, section 4.1). */
const FIELD = {algorithm: 2, issuer: 3, subject: 5, publicKey: 6};
const EXTENSIONS_TAG = 3;

export const MAX_COMMON_NAME_LENGTH = 63;

export interface CertificateFields {
  subject: {organizationName: string; commonName?: string};
  key: CertifiedKey;
  days: number;
  /** As node-forge's `setExtensions` takes them. The key identifiers are added here. */
  extensions: object[];
  /** The issuer's certificate as DER. Without one, the certificate is its own issuer. */
  issuer?: Buffer;
}

/** Returns the certificate as PEM. It is backdated by a day, for clients whose clock is behind. */
export function buildCertificate(fields: CertificateFields, signer: Signer): string {
  const {asn1, pki} = forge();
  const issuer = fields.issuer && identityOf(fields.issuer);
  const certificate = draftOf(fields, issuer?.keyId);
  certificate.signatureOid = certificate.siginfo.algorithmOid = signer.algorithm;

  // node-forge's model has only RSA keys, and would respell an issuer's name, so those go into its tree.
  const whole = pki.certificateToAsn1(certificate);
  const [signed, algorithm, signature] = childrenOf(whole);
  const parts = childrenOf(signed);
  parts[FIELD.publicKey] = parse(fields.key.publicKey.toString('binary'));
  if (issuer) parts[FIELD.issuer] = issuer.name;
  // It also gives every algorithm RSA's empty parameter, which RFC 5758 forbids for ECDSA.
  if (!signer.isRsa) for (const named of [algorithm, parts[FIELD.algorithm]]) childrenOf(named).pop();

  const signedBytes = Buffer.from(asn1.toDer(signed).getBytes(), 'binary');
  // A bit string starts with its count of unused bits.
  signature.value = `\0${signer.sign(signedBytes).toString('binary')}`;
  const pem = forge().pem.encode({type: 'CERTIFICATE', body: asn1.toDer(whole).getBytes()});
  return pem.replaceAll('\r\n', '\n');
}

function draftOf(
  {subject, key, days, extensions}: CertificateFields,
  issuerKeyId?: string,
): Forge.pki.Certificate {
  const {asn1, jsbn, pki} = forge();
  const certificate = pki.createCertificate();
  const standIn = new jsbn.BigInteger('1');
  certificate.publicKey = pki.setRsaPublicKey(standIn, standIn);
  certificate.serialNumber = randomSerial();
  certificate.validity.notBefore = dateAt(now() - DAY_MS);
  certificate.validity.notAfter = dateAt(now() + days * DAY_MS);
  // Despite its name and its declared type, `valueTagClass` takes a type of string.
  const valueTagClass = asn1.Type.UTF8 as number;
  const attributes = Object.entries(subject).map(([name, value]) => ({name, value, valueTagClass}));
  certificate.setSubject(attributes);
  certificate.setIssuer(attributes);
  const keyId = asn1.create(asn1.Class.UNIVERSAL, asn1.Type.OCTETSTRING, false, key.id.toString('binary'));
  certificate.setExtensions([
    ...extensions,
    {name: 'subjectKeyIdentifier', value: keyId},
    ...(issuerKeyId ? [{name: 'authorityKeyIdentifier', keyIdentifier: issuerKeyId}] : []),
  ]);
  return certificate;
}

/** The top bits are 01, so the number is positive and needs no padding. */
function randomSerial(): string {
  const serial = randomBytes(16);
  serial[0] = (serial[0] & 0x3f) | 0x40;
  return serial.toString('hex');
}

/** What a CA's leaves must repeat byte for byte. node-forge's own reader refuses a CA whose key is not RSA. */
function identityOf(certificate: Buffer): {name: Asn1; keyId?: string} {
  const {asn1, pki} = forge();
  const parts = childrenOf(childrenOf(parse(certificate.toString('binary')))[0]);
  const isTagged = (part: Asn1): boolean => part.tagClass === asn1.Class.CONTEXT_SPECIFIC;
  const keyId = parts
    .filter(part => isTagged(part) && (part.type as number) === EXTENSIONS_TAG)
    .flatMap(childrenOf)
    .flatMap(childrenOf)
    .map(childrenOf)
    .find(([id]) => asn1.derToOid(id.value as string) === pki.oids.subjectKeyIdentifier)
    ?.at(-1);
  // Version 1 does not state its version.
  const name = parts[isTagged(parts[0]) ? FIELD.subject : FIELD.subject - 1];
  return {name, keyId: keyId && (parse(keyId.value as string).value as string)};
}

const parse = (der: string): Asn1 => forge().asn1.fromDer(der);

function childrenOf({value}: Asn1): Asn1[] {
  if (typeof value === 'string') throw new Error('Malformed certificate: expected a list of fields');
  return value;
}
