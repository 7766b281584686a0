const {generateKeyPairSync} = require('node:crypto');
const {seeded} = require('../../support/random');
const {base64} = require('../support');

const DIGITS = '0123456789';
const LOWER = 'abcdefghijklmnopqrstuvwxyz';
const UPPER = LOWER.toUpperCase();

/** Makers of random text in the alphabets that vendors use. */
function valuesFrom(seed) {
  const {pick, bytes} = seeded(seed);
  const from = alphabet => length => Array.from({length}, () => pick(alphabet)).join('');
  const hex = from(`${DIGITS}abcdef`);
  const alnum = from(UPPER + LOWER + DIGITS);
  const urlSafe = from(`${UPPER}${LOWER}${DIGITS}-_`);
  return {
    bytes,
    hex,
    alnum,
    digits: from('123456789'),
    lower: from(LOWER + DIGITS),
    upper: from(UPPER + DIGITS),
    base32: from(`${UPPER}234567`),
    base58: from((UPPER + LOWER + DIGITS).replace(/[0OIl]/g, '')),
    urlSafe: length => alnum(1) + urlSafe(length - 2) + alnum(1),
    b64: byteCount => bytes(byteCount).toString('base64'),
    uuid: () => `${hex(8)}-${hex(4)}-4${hex(3)}-${pick('89ab')}${hex(3)}-${hex(12)}`,
  };
}

const jwt = (signature, claims = {sub: 'ann'}, alg = 'HS256') =>
  [...[{alg, typ: 'JWT'}, claims].map(part => base64(JSON.stringify(part), 'base64url')), signature].join(
    '.',
  );

const armour = (label, bytes, width = 64) =>
  `-----BEGIN ${label}-----\n${base64(bytes).replace(new RegExp(`.{1,${width}}`, 'g'), '$&\n')}-----END ${label}-----\n`;

/** Node makes keys from its own randomness only. */
const keyPairs = {
  rsa: generateKeyPairSync('rsa', {modulusLength: 2048}),
  dsa: generateKeyPairSync('dsa', {modulusLength: 1024, divisorLength: 160}),
  p256: generateKeyPairSync('ec', {namedCurve: 'P-256'}),
  p384: generateKeyPairSync('ec', {namedCurve: 'P-384'}),
  ed25519: generateKeyPairSync('ed25519'),
};

const privatePem = (kind, type = 'pkcs8', options = {}) =>
  keyPairs[kind].privateKey.export({type, format: 'pem', ...options});

function sshStrings(...parts) {
  return Buffer.concat(
    parts.flatMap(part => {
      const length = Buffer.alloc(4);
      length.writeUInt32BE(part.length);
      return [length, Buffer.from(part)];
    }),
  );
}

/** The Ed25519 pair as `ssh-keygen` writes it. */
function openSshPair() {
  const {d, x} = keyPairs.ed25519.privateKey.export({format: 'jwk'});
  const [seed, point] = [d, x].map(part => Buffer.from(part, 'base64url'));
  const publicPart = sshStrings('ssh-ed25519', point);
  const privatePart = Buffer.concat([
    Buffer.alloc(8, 7),
    publicPart,
    sshStrings(Buffer.concat([seed, point]), 'ann'),
    Buffer.from([1, 2]),
  ]);
  const file = Buffer.concat([
    Buffer.from('openssh-key-v1\0'),
    sshStrings('none', 'none', ''),
    Buffer.from([0, 0, 0, 1]),
    sshStrings(publicPart, privatePart),
  ]);
  return {
    publicKey: `ssh-ed25519 ${base64(publicPart)} ann`,
    privateKey: armour('OPENSSH PRIVATE KEY', file, 70),
  };
}

/** What must not be stored of a value: all of it, and parts that would show that only some of it was taken out. */
function telltalesOf(value) {
  if (!value.startsWith('-----')) return value.length < 24 ? [value] : [value, value.slice(-14)];
  // Runs of A are zero bytes, which belong to the format and not to the key.
  return value.match(/(?<=^[\w+/]{32,})[\w+/]{32}(?=\r?$)/gm).filter(part => !part.includes('AAAA'));
}

module.exports = {valuesFrom, jwt, armour, keyPairs, privatePem, openSshPair, telltalesOf};
