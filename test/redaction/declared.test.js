const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {send} = require('../support/proxy');
const {onlyEntry} = require('../support/snapshots');
const {base64, basic, bearer, echo, post, postJson, startRecording} = require('./support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const ODD = 'p@ss "wö\\rd"/+&=<9>???';

describe('declared secrets', () => {
  const spelt = value =>
    [value, encodeURIComponent(value), JSON.stringify(value)]
      .concat(
        ['', 'a', 'ab'].flatMap(before => [
          base64(`${before}${value}!`),
          base64(before + value, 'base64url'),
        ]),
      )
      .join('\n');

  for (const [name, headers, pack, unpack] of [
    ['text', {}, Buffer.from, Buffer.from],
    ['gzip', {'Content-Encoding': 'gzip'}, zlib.gzipSync, zlib.gunzipSync],
    ['br', {'Content-Encoding': 'br'}, zlib.brotliCompressSync, zlib.brotliDecompressSync],
    ['a gzip file', {'Content-Type': 'application/gzip'}, zlib.gzipSync, zlib.gunzipSync],
    [
      'binary data',
      {},
      text => Buffer.concat([Buffer.alloc(300_000), Buffer.from(text)]),
      body => body.subarray(300_000),
    ],
  ]) {
    it(`takes every spelling out of ${name}, both ways, and puts it back`, async () => {
      const request = {method: 'POST', headers, body: pack(spelt(ODD))};
      const session = await startRecording((req, res) => res.writeHead(200, headers).end(req.body), {
        secrets: {ODD},
      });
      await session.ask('/', request);
      await session.replay([ODD]);
      assert.equal(unpack((await session.ask('/', request)).body).toString(), spelt(ODD));
    });
  }

  it('leaves a file whole when a value is empty or very short', async () => {
    const session = await startRecording((req, res) => res.end('a banana, the latest'), {
      secrets: {A: '', B: 'a', C: undefined, D: 'test'},
    });
    await session.ask('/');
    await session.replay([]);
    assert.equal(onlyEntry(session.proxy).response.content.text, 'a banana, the latest');
  });

  for (const dummy of ['x', 'test', 'dummy', 'secret', 'password', 'a-long-dummy-value']) {
    for (const [name, vary, match] of [
      ['by default'],
      ['with Vary', 'Authorization, Cookie'],
      ['with match.headers', '', {headers: ['authorization']}],
    ]) {
      it(`replays everything with "${dummy}" for two names, ${name}`, async () => {
        const session = await startRecording(
          (req, res) => {
            if (vary) res.setHeader('Vary', vary);
            if (req.url !== '/login') return res.end(`answer ${session.backend.requests.length}`);
            res.setHeader('Set-Cookie', 'sid=s81Kd02LqpA7; HttpOnly').end('{"access_token":"t55Hg20PwzB4"}');
          },
          {secrets: {KEY, ODD}, match, upstream: {hosts: {[`${KEY.toLowerCase()}.api.test`]: '127.0.0.1'}}},
        );
        const run = async (key, password) => {
          const login = await session.ask('/login', postJson({user: 'test', password}));
          assert.equal(login.status, 200, login.text);
          const {headers} = bearer(JSON.parse(login.text).access_token);
          const answers = [
            await session.ask('/me', {
              headers: {...headers, Cookie: login.headers['set-cookie'][0].split(';')[0]},
            }),
            await session.ask(`/bot${key}/test/secret?q=${encodeURIComponent(password)}`),
            await session.ask('/key', bearer(key)),
            await session.ask('/basic', basic(`ann:${password}`)),
            await session.ask(
              '/form',
              post(
                'application/x-www-form-urlencoded',
                `${new URLSearchParams({client_secret: password, other: key})}`,
              ),
            ),
            await session.ask(
              '/undeclared',
              postJson({password: 'test', api_key: 'sk-test-dummy-81726354abcd'}),
            ),
            await send(session.proxy, `http://${key}.api.test:${session.backend.port}/host`),
          ];
          return answers.map(({text}) => text);
        };
        const live = await run(KEY, ODD);
        await session.replay([KEY, ODD, 's81Kd02LqpA7', 't55Hg20PwzB4'], {secrets: {KEY: dummy, ODD: dummy}});
        assert.deepEqual(await run(dummy, dummy), live);
      });
    }
  }

  it('echoes the dummy where the backend echoed the secret', async () => {
    const session = await startRecording(echo, {secrets: {ODD}});
    await session.ask('/', postJson({note: ODD}));
    await session.replay([ODD], {secrets: {ODD: 'a"b'}});
    assert.deepEqual(JSON.parse(JSON.parse((await session.ask('/', postJson({note: 'a"b'}))).text).data), {
      note: 'a"b',
    });
  });
});
