const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const jose = require('jose');
const {bearer, post, postJson} = require('../../../redaction/support');
const {filesIn, snapshotFiles, tempFolder} = require('../../../support/files');
const {assertNoLeak} = require('../../../support/leaks');
const {send} = require('../../../support/proxy');
const {startProxyProcess} = require('../../../support/replay');
const {DAY, HOUR, startOldRecording} = require('./support');

const signatureOf = token => token.split('.')[2];
const halfHash = (text, alg) => {
  const digest = createHash(`sha${alg === 'EdDSA' ? 512 : alg.slice(2, 5)}`)
    .update(text)
    .digest();
  return digest.subarray(0, digest.length / 2).toString('base64url');
};
const verify = (token, keySet) => jose.jwtVerify(token, jose.createLocalJWKSet(keySet));
const storedText = ({cachePath}) =>
  snapshotFiles(cachePath)
    .map(file => fs.readFileSync(file, 'utf8'))
    .join();
const logIn = session => session.json('/token', postJson({}));

/** An identity provider, recorded `age` seconds ago. Any other path answers with the subject of the token it got. */
async function startProvider({
  alg = 'ES256',
  age = 30 * DAY,
  lifetime = HOUR,
  named = {kid: 'real'},
  secret,
  options,
} = {}) {
  const pair = secret ? undefined : await jose.generateKeyPair(alg);
  const sign = (claims, then) =>
    new jose.SignJWT({sub: 'ann', iat: then, nbf: then, auth_time: then - 5, exp: then + lifetime, ...claims})
      .setProtectedHeader({alg, ...named})
      .sign(pair?.privateKey ?? Buffer.from(secret));
  return startOldRecording(
    age,
    async (req, res, then) => {
      if (req.url === '/jwks')
        return res.end(JSON.stringify({keys: [{...(await jose.exportJWK(pair.publicKey)), ...named}]}));
      if (req.url === '/refused') return res.writeHead(401).end();
      if (req.url === '/token') {
        const access_token = await sign({aud: 'api'}, then);
        return res.end(
          JSON.stringify({access_token, id_token: await sign({at_hash: halfHash(access_token, alg)}, then)}),
        );
      }
      if (req.url === '/authorize') {
        const id_token = await sign(
          {at_hash: halfHash('opaque/0123456789', alg), c_hash: halfHash('code1', alg)},
          then,
        );
        const fragment = new URLSearchParams({code: 'code1', access_token: 'opaque/0123456789', id_token});
        return res.writeHead(302, {Location: `http://app.test/#${fragment.toString()}`}).end();
      }
      if (req.url === '/unlisted') {
        const [ticket, inHeader, inCookie] = await Promise.all([1, 2, 3].map(n => sign({n}, then)));
        return res
          .writeHead(200, {'X-Pass': inHeader, 'Set-Cookie': `pass=${inCookie}`})
          .end(JSON.stringify({ticket}));
      }
      const [token] = /eyJ[\w.-]+/.exec(`${req.url} ${req.rawHeaders.join(' ')} ${req.body}`);
      res.end(jose.decodeJwt(token).sub);
    },
    options,
  );
}

async function recordLogin(how) {
  const session = await startProvider(how);
  const real = await logIn(session);
  if (!how?.secret) await session.ask('/jwks');
  return {session, real};
}

describe('replayed logins', () => {
  for (const alg of ['RS256', 'RS512', 'PS256', 'PS384', 'ES256', 'ES384', 'ES512', 'ES256K', 'EdDSA']) {
    it(`verify with ${alg}, a month later`, async () => {
      const {session, real} = await recordLogin({alg});
      await session.replay();
      assertNoLeak(Object.values(real).map(signatureOf), session.cachePath);
      const keySet = await session.json('/jwks');
      const {access_token, id_token} = await logIn(session);
      const {payload} = await verify(id_token, keySet);
      await verify(access_token, keySet);
      const {iat} = payload;
      assert.deepEqual(payload, {
        sub: 'ann',
        iat,
        nbf: iat,
        auth_time: iat - 5,
        exp: iat + HOUR,
        at_hash: halfHash(access_token, alg),
      });
    });
  }

  it('keep the times of a token that is still good, and the real key', async () => {
    const {session, real} = await recordLogin({age: 60});
    await session.replay();
    const {access_token} = await logIn(session);
    const keySet = await session.json('/jwks');
    assert.equal(access_token.split('.')[1], real.access_token.split('.')[1]);
    for (const token of [access_token, real.access_token]) await verify(token, keySet);
  });

  it('leave a token expired that was issued so', async () => {
    const {session} = await recordLogin({lifetime: -10});
    await session.replay();
    await assert.rejects(verify((await logIn(session)).id_token, await session.json('/jwks')), {
      code: 'ERR_JWT_EXPIRED',
    });
  });

  for (const named of [{kid: 'real'}, {}]) {
    it(`verify in the proxy that recorded them and in the next, ${named.kid ? 'with' : 'without'} a kid`, async () => {
      const {session, real} = await recordLogin({age: 0, named});
      session.proxy.scope();
      assert.deepEqual(await logIn(session), real);
      await verify(real.id_token, await session.json('/jwks'));
      assert.equal(session.backend.requests.length, 2);
      await session.replay();
      await verify((await logIn(session)).id_token, await session.json('/jwks'));
    });
  }

  it("verify against the key set of another process, and of another recording's keys", async () => {
    const [one, other] = [await recordLogin(), await recordLogin({named: {kid: 'rotated'}})];
    for (const {session} of [one, other]) await session.replay();
    const child = await startProxyProcess({cachePath: other.session.cachePath, mode: 'replay'});
    const {text} = await send(child, `${other.session.backend.url}/jwks`);
    await verify((await logIn(one.session)).id_token, JSON.parse(text));
  });

  it('hold their hashes in a redirect', async () => {
    const session = await startProvider({options: {redact: {query: ['code']}}});
    for (const route of ['/authorize', '/jwks']) await session.ask(route);
    await session.replay();
    const given = new URLSearchParams((await session.ask('/authorize')).headers.location.split('#')[1]);
    const {payload} = await verify(given.get('id_token'), await session.json('/jwks'));
    assert.match(given.get('access_token'), /^__redacted_/);
    assert.deepEqual(
      [payload.at_hash, payload.c_hash],
      ['access_token', 'code'].map(name => halfHash(given.get(name), 'ES256')),
    );
  });

  it('lose their signature under any name, and verify there', async () => {
    const session = await startProvider();
    const tokens = async () => {
      const {headers, text} = await session.ask('/unlisted');
      return [JSON.parse(text).ticket, headers['x-pass'], headers['set-cookie'][0].slice('pass='.length)];
    };
    const real = await tokens();
    await session.ask('/jwks');
    await session.replay();
    assertNoLeak(real.map(signatureOf), session.cachePath);
    for (const token of await tokens()) await verify(token, await session.json('/jwks'));
  });

  it('keep their signature under a kept name', async () => {
    const session = await startProvider({age: 0, options: {redact: {keep: ['ticket']}}});
    const real = await session.json('/unlisted');
    await session.replay();
    assert.deepEqual(await session.json('/unlisted'), real);
  });

  const uses = token => [
    ['/header', bearer(token)],
    ['/custom', {headers: {'X-Pass': token}}],
    ['/cookie', {headers: {Cookie: `a=1; sid=${token}`}}],
    [`/query?id_token_hint=${token}`],
    [`/nested?next=${encodeURIComponent(`/a?t=${token}`)}`],
    [`/path/${token}`],
    ['/json', postJson({subject: token})],
    ['/form', post('application/x-www-form-urlencoded', `token=${token}`)],
  ];
  for (const [name, how, later] of [
    ['signed again', {}],
    ['only moved', {alg: 'HS256', secret: 'an undeclared secret of 32 bytes'}],
    ['unredacted', {options: {redact: false}}],
    ['stored with their signature', {options: {redact: false}}, {redact: {}}],
  ]) {
    it(`match when tokens that were ${name} come back, to any proxy`, async () => {
      const {session, real} = await recordLogin(how);
      // A path that holds a real signature names its file by it.
      const usesOf = token => uses(token).filter(([route]) => !later || !route.startsWith('/path'));
      for (const use of usesOf(real.id_token)) await session.ask(...use);
      await session.replay(later);
      const {id_token} = await logIn(session);
      assert.ok(jose.decodeJwt(id_token).exp > Date.now() / 1000);
      await session.replay(later);
      await logIn(session);
      for (const use of usesOf(id_token)) assert.equal((await session.ask(...use)).text, 'ann');
      assert.deepEqual(session.proxy.report().warnings, []);
    });
  }

  it('count as placeholders at a live backend, and are stored as such', async () => {
    const {session, real} = await recordLogin();
    await session.replay({mode: 'auto'});
    const {id_token} = await logIn(session);
    for (const use of uses(id_token)) await session.ask(...use);
    await session.ask('/refused', bearer(id_token));
    await session.proxy.stop();
    const warnings = session.proxy.report().warnings.filter(text => text.includes('with a placeholder'));
    assert.equal(warnings.length, uses('').length + 1);
    assertNoLeak(id_token.split('.'), session.cachePath, session.proxy.report());
    assert.ok(
      storedText(session).includes(`Bearer ${real.id_token.replace(/[^.]*$/, '__redacted_id_token_')}`),
    );
    assert.ok(!storedText(session).includes('/refused'));
  });

  it('are signed with the dummy of the declared secret that signed them', async () => {
    const secret = 'the real shared secret, 32 bytes';
    const {session} = await recordLogin({
      alg: 'HS256',
      secret,
      options: {secrets: {OTHER: 'unrelated', JWT_KEY: secret}},
    });
    await session.replay({secrets: {OTHER: 'unrelated', JWT_KEY: 'a-dummy'}});
    await jose.jwtVerify((await logIn(session)).id_token, Buffer.from('a-dummy'));
  });

  it('make a private key on first need only', async () => {
    const caPath = tempFolder();
    const keyFiles = () => filesIn(caPath).filter(file => file.includes('hcp-jwt'));
    const {session} = await recordLogin({options: {caPath}});
    await session.replay();
    assert.deepEqual(keyFiles(), []);
    await logIn(session);
    assert.deepEqual(keyFiles(), [path.join(caPath, 'hcp-jwt-p-256.pem')]);
    if (process.platform !== 'win32') assert.equal(fs.statSync(keyFiles()[0]).mode & 0o777, 0o600);
  });

  it('verify, with a warning, where the key file is damaged', async () => {
    const caPath = tempFolder();
    fs.writeFileSync(path.join(caPath, 'hcp-jwt-p-256.pem'), 'damaged');
    const {session} = await recordLogin({options: {caPath}});
    await session.replay();
    await verify((await logIn(session)).id_token, await session.json('/jwks'));
    assert.match(session.proxy.report().warnings.join(), /Cannot use .*hcp-jwt-p-256\.pem/);
  });
});
