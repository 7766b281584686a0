// Model-written. Each row is a name, the field and value that a backend issues, a use of it, and a way to send it back.
const assert = require('node:assert/strict');
const {createPrivateKey, createPublicKey, sign, verify} = require('node:crypto');
const {assertNoLeak} = require('../../support/leaks');
const {send} = require('../../support/proxy');
const {base64, basic, bearer, postJson} = require('../support');
const {form, startVendors} = require('./traffic');
const {privatePem, telltalesOf, valuesFrom} = require('./values');

const {alnum, b64, base32, bytes, digits, hex, uuid} = valuesFrom(1803);

const matches = pattern => value => assert.match(value, pattern);

const decodesTo = (length, encoding) => value => {
  const decoded = Buffer.from(value, encoding);
  assert.deepEqual([decoded.length, decoded.toString(encoding)], [length, value]);
};

function signs(pem, real) {
  const [key, realKey] = [pem, real].map(text => createPrivateKey(text));
  assert.equal(pem.split('\n')[0], real.split('\n')[0]);
  assert.equal(key.asymmetricKeyType, realKey.asymmetricKeyType);
  assert.deepEqual(key.asymmetricKeyDetails, realKey.asymmetricKeyDetails);
  const digest = key.asymmetricKeyType === 'ed25519' ? null : 'sha256';
  const message = Buffer.from('message');
  assert.ok(verify(digest, message, createPublicKey(key), sign(digest, message, key)));
}

const decode = value => Buffer.from(value, 'base64').toString();
const accountKeyOf = value => /AccountKey=([^;]*)/.exec(value)[1];

function connects(value) {
  const {protocol, username, password, host, pathname} = new URL(value);
  assert.deepEqual([protocol, username, host, pathname], ['postgres:', 'app', 'db.test:5432', '/shop']);
  assert.notEqual(password, '');
}

const inBearer = value => ['', bearer(value)];
const inHeader = value => ['', {headers: {'X-Api-Key': value}}];
const inQuery = value => [`?api_key=${encodeURIComponent(value)}`];
const inBasic = value => ['', basic(`app:${value}`)];
const inJson = value => ['', postJson({material: value})];
const inForm = value => ['', {method: 'POST', ...form({material: value})}];

const [password, accountKey, tlsKey] = [alnum(24), b64(64), privatePem('p256')];

describe('a client that gets a redacted value on replay', () => {
  for (const [name, field, real, use, sendBack, secret = real] of [
    ['decodes base64, and sends it in a header', 'secret_key', b64(32), decodesTo(32, 'base64'), inHeader],
    ['decodes base64, and sends it in a query', 'api_secret', b64(64), decodesTo(64, 'base64'), inQuery],
    [
      'decodes base64url',
      'signing_secret',
      `${bytes(30).toString('base64url')}-_8`,
      decodesTo(32, 'base64url'),
      inJson,
    ],
    [
      'decodes hex, and sends it in Basic authentication',
      'auth_token',
      hex(32),
      decodesTo(16, 'hex'),
      inBasic,
    ],
    ['decodes hex after 0x', 'private_key', `0x${hex(64)}`, matches(/^0x[\da-f]{64}$/), inJson],
    ['decodes base32', 'totp_secret', base32(32), matches(/^[A-Z2-7]{32}$/), inForm],
    [
      'parses a UUID',
      'api_key',
      uuid(),
      matches(/^[\da-f]{8}-[\da-f]{4}-[1-8][\da-f]{3}-[89ab][\da-f]{3}-[\da-f]{12}$/),
      inQuery,
    ],
    ['signs with RSA in PKCS #8', 'private_key', privatePem('rsa'), signs, inJson],
    ['signs with RSA in PKCS #1', 'pem', privatePem('rsa', 'pkcs1'), signs, inForm],
    ['signs with P-256 in SEC 1', 'pem', privatePem('p256', 'sec1'), signs, inJson],
    ['signs with P-384 in PKCS #8', 'private_key', privatePem('p384'), signs, inJson],
    ['signs with Ed25519', 'pem', privatePem('ed25519'), signs, inJson],
    [
      'signs with a key in base64',
      'tls.key',
      base64(tlsKey),
      value => signs(decode(value), tlsKey),
      inJson,
      tlsKey,
    ],
    ["checks GitHub's prefix", 'token', `ghs_${alnum(36)}`, matches(/^ghs_\w+$/), inBearer],
    [
      "checks Slack's prefix",
      'access_token',
      `xoxb-${digits(13)}-${digits(13)}-${alnum(24)}`,
      matches(/^xoxb-/),
      inBearer,
    ],
    [
      "checks Stripe's prefix, and sends it as the Basic user",
      'secret',
      `sk_test_${alnum(24)}`,
      matches(/^sk_test_\w+$/),
      value => ['', basic(`${value}:`)],
    ],
    [
      'parses a connection URL',
      'url',
      `postgres://app:${password}@db.test:5432/shop`,
      connects,
      value => inBasic(new URL(value).password),
      password,
    ],
    [
      'decodes the key in a connection string',
      'value',
      `AccountName=acme;AccountKey=${accountKey};EndpointSuffix=core.windows.net`,
      value => decodesTo(64, 'base64')(accountKeyOf(value)),
      inJson,
      accountKey,
    ],
  ]) {
    it(name, async () => {
      const {recorder, startReplay} = await startVendors(['api.test'], (req, res) =>
        res
          .setHeader('Content-Type', 'application/json')
          .end(JSON.stringify(req.url === '/issue' ? {[field]: real} : {accepted: true})),
      );
      const run = async proxy => {
        const given = JSON.parse((await send(proxy, 'http://api.test/issue')).text)[field];
        use(given, real);
        const [query, request] = sendBack(given);
        assert.equal((await send(proxy, `http://api.test/use${query}`, request)).text, '{"accepted":true}');
        return given;
      };
      assert.equal(await run(recorder), real);
      const replayer = await startReplay();
      const given = await run(replayer);
      const report = replayer.report();
      assertNoLeak(telltalesOf(secret), recorder.cachePath, recorder.report(), report, given);
      assert.deepEqual([report.hits, report.misses, report.warnings], [2, [], []]);
    });
  }
});
