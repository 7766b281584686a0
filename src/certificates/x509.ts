import {createHash, generateKeyPairSync, type KeyObject, randomBytes, sign} from 'node:crypto';
import * as der from './der';
import type {Der} from './der';

const DAY_MS = 24 * 60 * 60 * 1000;
const VERSION_3 = 2;

export const OID = {
  commonName: '2.5.4.3',
  organization: '2.5.4.10',
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  serverAuth: '1.3.6.1.5.5.7.3.1',
  sha256WithRsa: '1.2.840.113549.1.1.11',
};

const ECDSA_BY_CURVE: Partial<Record<string, {hash: string; oid: string}>> = {
  prime256v1: {hash: 'sha256', oid: '1.2.840.10045.4.3.2'},
  secp384r1: {hash: 'sha384', oid: '1.2.840.10045.4.3.3'},
  secp521r1: {hash: 'sha512', oid: '1.2.840.10045.4.3.4'},
};

export const MAX_COMMON_NAME_LENGTH = 63;

export interface Signer {
  algorithm: Der;
  sign(body: Buffer): Buffer;
}

/** Undefined for a kind of key whose signatures common clients do not all accept. */
export function signerFor(key: KeyObject): Signer | undefined {
  if (key.asymmetricKeyType === 'rsa') {
    const algorithm = der.sequence(der.oid(OID.sha256WithRsa), der.nullValue());
    return {algorithm, sign: body => sign('sha256', body, key)};
  }
  const ecdsa = ECDSA_BY_CURVE[key.asymmetricKeyDetails?.namedCurve ?? ''];
  return ecdsa && {algorithm: der.sequence(der.oid(ecdsa.oid)), sign: body => sign(ecdsa.hash, body, key)};
}

export interface SubjectKey {
  privatePem: string;
  publicKeyInfo: Der;
  id: Buffer;
}

export function generateKey(): SubjectKey {
  const {privateKey, publicKey} = generateKeyPairSync('ec', {
    namedCurve: 'prime256v1',
    privateKeyEncoding: {type: 'pkcs8', format: 'pem'},
    publicKeyEncoding: {type: 'spki', format: 'der'},
  });
  return {
    privatePem: privateKey,
    publicKeyInfo: der.fromBuffer(publicKey),
    id: createHash('sha256').update(publicKey).digest().subarray(0, 20),
  };
}

export function distinguishedName(organization: string, commonName?: string): Der {
  const part = (oid: string, text: string) => der.set(der.sequence(der.oid(oid), der.utf8String(text)));
  const rest = commonName === undefined ? [] : [part(OID.commonName, commonName)];
  return der.sequence(part(OID.organization, organization), ...rest);
}

export function extension(oid: string, value: Der, {critical = false} = {}): Der {
  const flag = critical ? [der.booleanTrue()] : [];
  return der.sequence(der.oid(oid), ...flag, der.octetString(value));
}

export interface CertificateFields {
  issuer: Der;
  subject: Der;
  key: SubjectKey;
  days: number;
  extensions: Der[];
}

/** Returns the certificate as PEM. It is backdated by a day, for clients whose clock is behind. */
export function signCertificate(fields: CertificateFields, signer: Signer): string {
  const daysFromNow = (days: number) => der.time(new Date(Date.now() + days * DAY_MS));
  const keyId = extension(OID.subjectKeyId, der.octetString(fields.key.id));
  const body = der.sequence(
    der.tagged(0, [der.integer(Buffer.of(VERSION_3))]),
    der.integer(randomSerial()),
    signer.algorithm,
    fields.issuer,
    der.sequence(daysFromNow(-1), daysFromNow(fields.days)),
    fields.subject,
    fields.key.publicKeyInfo,
    der.tagged(3, [der.sequence(...fields.extensions, keyId)]),
  );
  const signature = der.bitString(signer.sign(der.toBuffer(body)));
  const base64 = btoa(der.sequence(body, signer.algorithm, signature));
  return `-----BEGIN CERTIFICATE-----\n${base64.replace(/.{1,64}/g, '$&\n')}-----END CERTIFICATE-----\n`;
}

/** The top bits are 01, so the number is positive and needs no padding. */
function randomSerial(): Buffer {
  const serial = randomBytes(16);
  serial[0] = (serial[0] & 0x3f) | 0x40;
  return serial;
}

/** The parts of a CA certificate that its leaves must repeat byte for byte. */
export function readIdentity(certificate: Buffer): {subject: Der; keyId?: Buffer} {
  const [body] = der.childrenOf(der.decode(certificate));
  const fields = der.childrenOf(body).filter(field => !der.isTagged(field, 0));
  const [_serial, _algorithm, _issuer, _validity, subject, _publicKey, ...optional] = fields;
  const wanted = der.oid(OID.subjectKeyId);
  const keyId = optional
    .filter(field => der.isTagged(field, 3))
    .flatMap(der.childrenOf)
    .flatMap(der.childrenOf)
    .map(der.childrenOf)
    .find(([oid]) => der.encode(oid) === wanted)
    ?.at(-1);
  return {subject: der.encode(subject), keyId: keyId && der.bytesOf(der.decode(der.bytesOf(keyId)))};
}
