import {createPrivateKey, generateKeyPairSync, type KeyObject, randomBytes} from 'node:crypto';

/* Private keys that are of no use to anybody, for a client that parses the key in an answer. */

const CURVES: Record<string, string> = {p: 'prime256v1', q: 'secp384r1', r: 'secp521r1', k: 'secp256k1'};
const HEADINGS: Record<string, string> = {RSA: 'old', EC: 'old', OPENSSH: 'ssh'};

function typeOf(pem: string, heading: string): string {
  try {
    const {asymmetricKeyType: type, asymmetricKeyDetails} = createPrivateKey(pem);
    const curve = Object.keys(CURVES).find(letter => CURVES[letter] === asymmetricKeyDetails?.namedCurve);
    return type === 'ed25519' ? 'ed' : type === 'x25519' ? 'dh' : type === 'ec' ? `ec${curve ?? 'p'}` : 'rsa';
  } catch {
    return heading === 'EC' ? 'ecp' : 'rsa';
  }
}

/** Letters only: `pem`, the encoding and the type of key. */
export function formOfKey(pem: string): string {
  const heading = /^-----BEGIN (\w+)/.exec(pem)?.[1] ?? '';
  return `pem${HEADINGS[heading] ?? 'new'}${typeOf(pem, heading)}`;
}

function generate(type: string): KeyObject {
  if (type === 'ed') return generateKeyPairSync('ed25519').privateKey;
  if (type === 'dh') return generateKeyPairSync('x25519').privateKey;
  if (type === 'rsa') return generateKeyPairSync('rsa', {modulusLength: 2048}).privateKey;
  return generateKeyPairSync('ec', {namedCurve: CURVES[type[2]]}).privateKey;
}

/** An Ed25519 key, as OpenSSH's PROTOCOL.key lays it out. */
function sshKey(): string {
  const {d, x} = generate('ed').export({format: 'jwk'});
  const [seed, point] = [d!, x!].map(part => Buffer.from(part, 'base64url'));
  const number = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');
  const strings = (...parts: (string | Buffer)[]): Buffer =>
    Buffer.concat(parts.flatMap(part => [number(part.length), Buffer.from(part)]));
  const check = randomBytes(4);
  const secret = Buffer.concat([
    check,
    check,
    strings('ssh-ed25519', point, Buffer.concat([seed, point]), ''),
  ]);
  const padding = Buffer.from([1, 2, 3, 4, 5, 6, 7].slice(0, -secret.length & 7));
  const bytes = Buffer.concat([
    Buffer.from('openssh-key-v1\0'),
    strings('none', 'none', ''),
    number(1),
    strings(strings('ssh-ed25519', point), Buffer.concat([secret, padding])),
  ]);
  const armour = (edge: string): string => `-----${edge} OPENSSH PRIVATE KEY-----`;
  return [armour('BEGIN'), ...bytes.toString('base64').match(/.{1,70}/g)!, armour('END')].join('\n');
}

export function keyOfForm(form: string): string | undefined {
  const [, encoding, type] = /^pem(old|new|ssh)(rsa|ed|dh|ec[pqrk])$/.exec(form) ?? [];
  if (!encoding) return undefined;
  const oldType = type === 'rsa' ? 'pkcs1' : type.startsWith('ec') ? 'sec1' : 'pkcs8';
  const pem =
    encoding === 'ssh'
      ? sshKey()
      : generate(type)
          .export({format: 'pem', type: encoding === 'old' ? oldType : 'pkcs8'})
          .toString();
  return pem.trimEnd();
}
