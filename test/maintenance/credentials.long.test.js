const assert = require('node:assert/strict');
const {createHash, randomBytes, randomUUID} = require('node:crypto');
const {assertNoLeak} = require('../support/leaks');
const {
  ALL,
  bearer,
  FORM,
  inScope,
  json,
  PASSWORD,
  recordedScenario,
  succeeds,
} = require('./scenario-support');

const hex = () => randomBytes(32).toString('hex');

describe('a secret that was recorded undeclared', () => {
  const hashesIn = files => [...new Set(JSON.stringify(files).match(/__(secret|redacted)_\w+/g))].sort();

  for (const [where, secret, request] of [
    ['JSON', PASSWORD, value => ['POST /a', {password: value, password_confirmation: value}]],
    ['a form', 'a&b c/9-Zq', value => ['POST /a', String(new URLSearchParams({password: value})), FORM]],
    [
      'Basic authorization',
      PASSWORD,
      value => ['GET /a', null, {Authorization: `Basic ${btoa(`ann:${value}`)}`}],
    ],
    ['a query that is echoed', hex(), value => [`GET /echo?api_key=${value}`]],
  ]) {
    it(`is filled in and keeps its hash, in ${where}`, async () => {
      const state = {version: 1};
      const textOf = ({url, body, headers}) => `${url} ${body} ${headers.authorization}`;
      const {run, committed, replay, cachePath} = await recordedScenario(
        (req, res) => {
          state.expected ??= textOf(req);
          json(res, {version: state.version, url: req.url}, textOf(req) === state.expected ? 200 : 401);
        },
        async ask => (await ask(...request(secret))).json.version,
      );
      const before = committed();
      await succeeds(run('verify --all-methods --fail-on value --secret PW', {PW: secret}));
      await succeeds(run(`${ALL} --secret PW`, {PW: secret}));
      assert.deepEqual(committed(), before);
      state.version = 2;
      assertNoLeak([secret], cachePath, await succeeds(run(`${ALL} --secret PW`, {PW: secret})));
      const namesOf = files => files.map(([name]) => name);
      assert.deepEqual([hashesIn(committed()), namesOf(committed())], [hashesIn(before), namesOf(before)]);
      assert.equal(await replay(), 2);
    });
  }

  it('fails both commands if another value is declared, and says so', async () => {
    const {run, sent} = await recordedScenario(
      (_req, res) => json(res, {}),
      ask => ask('POST /login', {password: PASSWORD}),
    );
    for (const command of [ALL, 'verify --all-methods']) {
      const {code, stdout, stderr} = await run(`${command} --secret PW`, {PW: 'another-password'});
      assert.match(stdout, /no declared secret has the recorded value/);
      assert.doesNotMatch(stderr, /--all-methods|--secret/);
      assert.deepEqual([code, sent()], [1, []]);
    }
  });
});

describe('a token of a known form', () => {
  for (const [form, newToken] of Object.entries({
    hex,
    uuid: () => randomUUID(),
    base64url: () => randomBytes(32).toString('base64url'),
  })) {
    it(`is carried from a form, a cookie and a hook's login: ${form}`, async () => {
      const [issued, state] = [[], {version: 1}];
      const issue = name => (state[name] = issued[issued.push(newToken()) - 1]);
      const {run, replay, committed, cachePath} = await recordedScenario(
        (req, res) => {
          if (req.url === '/form') {
            res.writeHead(200, {'Content-Type': 'text/html', 'Set-Cookie': `sid=${issue('sid')}`});
            return res.end(`<form><input type="hidden" name="csrf_token" value="${issue('csrf')}"></form>`);
          }
          if (req.url === '/me')
            return json(
              res,
              state.version,
              req.headers.authorization === `Bearer ${state.token}` ? 200 : 401,
            );
          const csrf = new URLSearchParams(String(req.body)).get('csrf_token');
          if (csrf !== state.csrf || req.headers.cookie !== `sid=${state.sid}`) return json(res, {}, 403);
          json(res, {token: issue('token'), version: state.version});
        },
        async (ask, proxy) => {
          proxy.scope('set-up');
          const {text, headers} = await ask('GET /form');
          const body = String(new URLSearchParams({csrf_token: /value="(.*?)"/.exec(text)[1]}));
          const {token} = (await ask('POST /login', body, {...FORM, Cookie: headers['set-cookie'][0]})).json;
          proxy.scope('test');
          return (await ask('GET /me', null, bearer(token))).json;
        },
      );
      const before = committed();
      const outputs = [await succeeds(run('verify --all-methods')), await succeeds(run(ALL))];
      assert.deepEqual(committed(), before);
      for (state.version of [2, 3]) outputs.push(await succeeds(run(ALL)));
      assertNoLeak(issued, cachePath, ...outputs);
      assert.equal(await replay(), 3);
    });
  }
});

describe('an OAuth code with PKCE', () => {
  it('is exchanged with a new verifier, and the snapshots keep the recorded challenge', async () => {
    const challengeOf = verifier => createHash('sha256').update(verifier).digest('base64url');
    const [secrets, state] = [[], {version: 1}];
    const {run, replay, committed, cachePath} = await recordedScenario(
      (req, res) => {
        if (req.method === 'GET') {
          state.challenge = new URL(req.url, 'http://api.test').searchParams.get('code_challenge');
          return res
            .writeHead(302, {Location: `http://app.test/back?code=${(state.code = hex())}&state=s`})
            .end();
        }
        const {code, code_verifier: verifier} = Object.fromEntries(new URLSearchParams(String(req.body)));
        secrets.push(code, verifier);
        const isRight = code === state.code && challengeOf(verifier) === state.challenge;
        json(res, {access_token: hex(), version: state.version}, isRight ? 200 : 400);
      },
      inScope(async ask => {
        const verifier = randomBytes(32).toString('base64url');
        const query = `response_type=code&client_id=app&state=s&code_challenge_method=S256&code_challenge=${challengeOf(verifier)}`;
        const code = new URL((await ask(`GET /authorize?${query}`)).headers.location).searchParams.get(
          'code',
        );
        return (
          await ask(
            'POST /token',
            `grant_type=authorization_code&code=${code}&code_verifier=${verifier}`,
            FORM,
          )
        ).json.version;
      }),
    );
    const before = committed();
    await succeeds(run(ALL));
    assert.deepEqual(committed(), before);
    for (state.version of [2, 3]) await succeeds(run(ALL));
    assertNoLeak(secrets, cachePath);
    assert.equal(await replay(), 3);
  });
});
