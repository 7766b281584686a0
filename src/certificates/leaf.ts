import {isIPv4} from 'node:net';
import {domainToASCII} from 'node:url';
import {isAddress} from '../message/url';
import * as der from './der';
import type {Der} from './der';
import type {SigningCa} from './parse-ca';
import {
  distinguishedName,
  extension,
  MAX_COMMON_NAME_LENGTH,
  OID,
  readIdentity,
  signCertificate,
  type SubjectKey,
} from './x509';

const LIFETIME_DAYS = 365;
const DIGITAL_SIGNATURE = 0b1000_0000;
const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** Returns a function that issues server certificates for `key`, so a new host costs one signature. */
export function leafIssuer(ca: SigningCa, key: SubjectKey): (host: string) => string {
  const {subject: issuer, keyId} = readIdentity(ca.certificate.raw);
  const shared = [
    extension(OID.basicConstraints, der.sequence(), {critical: true}),
    extension(OID.keyUsage, der.bitString(Buffer.of(DIGITAL_SIGNATURE), 7), {critical: true}),
    extension(OID.extendedKeyUsage, der.sequence(der.oid(OID.serverAuth))),
    ...(keyId ? [extension(OID.authorityKeyId, der.sequence(der.tagged(0, keyId)))] : []),
  ];
  return host => {
    const name = certifiedName(host);
    const commonName = name.length <= MAX_COMMON_NAME_LENGTH ? name : undefined;
    const subject = distinguishedName('http-caching-proxy server', commonName);
    const extensions = [...shared, extension(OID.subjectAltName, der.sequence(alternativeName(name)))];
    const leaf = signCertificate({issuer, subject, key, days: LIFETIME_DAYS, extensions}, ca.signer);
    return leaf + ca.chainPem;
  };
}

/** The spelling that clients compare with: lower-case ASCII, with no trailing dot or IPv6 zone. */
function certifiedName(host: string): string {
  if (isAddress(host)) return host.replace(/%.*/, '');
  // domainToASCII is kept from ASCII names because it rejects some that resolve, such as "node.1".
  const ascii = /^[ -~]*$/.test(host) ? host.toLowerCase() : domainToASCII(host);
  const name = ascii.replace(/\.$/, '');
  if (!/^[\w!$&'()*+,;=~.-]+$/.test(name)) {
    throw new Error(
      `Cannot issue a certificate for ${JSON.stringify(host)}: ` +
        'expected a host name or an IP address, without port or brackets.',
    );
  }
  return name;
}

function alternativeName(name: string): Der {
  if (!isAddress(name)) return der.tagged(DNS_NAME, Buffer.from(name));
  return der.tagged(IP_ADDRESS, isIPv4(name) ? Buffer.from(name.split('.').map(Number)) : ipv6Bytes(name));
}

function ipv6Bytes(address: string): Buffer {
  // The URL parser rewrites a dotted IPv4 tail as hexadecimal groups.
  const halves = new URL(`http://[${address}]`).hostname.slice(1, -1).split('::');
  const [head, tail = ''] = halves.map(half =>
    half.replace(/\w+:?/g, group => group.replace(':', '').padStart(4, '0')),
  );
  return Buffer.from(head + tail.padStart(32 - head.length, '0'), 'hex');
}
