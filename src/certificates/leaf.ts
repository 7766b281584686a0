import {domainToASCII} from 'node:url';
import {isAddress} from '../message/url';
import {buildCertificate, MAX_COMMON_NAME_LENGTH} from './build-certificate';
import type {PemPair} from './ca-info';
import {generateKey} from './keys';
import type {SigningCa} from './parse-ca';

const LIFETIME_DAYS = 365;
const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** A new server certificate, without the CA's chain. `name` comes from `certifiedName`. */
export function issueLeaf(ca: SigningCa, name: string): PemPair {
  const key = generateKey();
  const subject = {
    organizationName: 'http-caching-proxy server',
    ...(name.length <= MAX_COMMON_NAME_LENGTH && {commonName: name}),
  };
  const extensions = [
    {name: 'basicConstraints', critical: true, cA: false},
    {name: 'keyUsage', critical: true, digitalSignature: true},
    {name: 'extKeyUsage', serverAuth: true},
    {name: 'subjectAltName', altNames: [alternativeName(name)]},
  ];
  const fields = {issuer: ca.certificate.raw, subject, key, days: LIFETIME_DAYS, extensions};
  return {cert: buildCertificate(fields, ca.signer), key: key.privatePem};
}

/** The spelling that clients compare with: lower-case ASCII, with no trailing dot or IPv6 zone. */
export function certifiedName(host: string): string {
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

function alternativeName(name: string): object {
  if (!isAddress(name)) return {type: DNS_NAME, value: name};
  // node-forge misreads an IPv6 address with a dotted tail, which the URL parser rewrites as hexadecimal groups.
  const ip = name.includes(':') ? new URL(`http://[${name}]`).hostname.slice(1, -1) : name;
  return {type: IP_ADDRESS, ip};
}
