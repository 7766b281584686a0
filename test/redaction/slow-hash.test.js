const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const fs = require('node:fs');
const {startBackend} = require('../support/backend');
const {evaluating, launch} = require('../support/cli');
const {snapshotFiles, tempFolder} = require('../support/files');

/** In a process of its own, as a hash that was taken once is remembered. */
async function program({entry, options, scope, calls}) {
  const nodeCrypto = require('node:crypto');
  const {scryptSync} = nodeCrypto;
  let slowHashes = 0;
  nodeCrypto.scryptSync = (...args) => ((slowHashes += Number(args[3].N > 2 ** 14)), scryptSync(...args));
  const proxy = new (require(entry).HttpCachingProxy)({loopback: true, logError: false, ...options});
  await proxy.start();
  proxy.intercept();
  proxy.scope(scope);
  const answers = [];
  for (const [url, init] of calls) answers.push(await (await fetch(url, init)).text());
  await proxy.stop();
  console.log(JSON.stringify({answers, slowHashes, warnings: proxy.report().warnings}));
}

async function run(job) {
  const source = `(${program})(${JSON.stringify({entry: require.resolve('../..'), scope: 'test', ...job})})`;
  const {stdout, stderr} = await launch(process.execPath, evaluating(source)).ended;
  assert.equal(stderr, '');
  return JSON.parse(stdout);
}

const [ANN, BOB] = ['ann-token-4f9a2c', 'bob-token-7d1e8b'];
const bearer = (token, more) => ({headers: {Authorization: `Bearer ${token}`}, ...more});

/** Records the calls, and gives the way to replay these or others. */
async function record(callsAt, options) {
  const backend = await startBackend((req, res) => {
    const token = req.headers.authorization?.split(' ')[1];
    res.end(req.url === '/echo' ? `you sent ${token}` : `${req.url.slice(0, 6)} of ${token?.slice(0, 3)}`);
  });
  const cachePath = tempFolder();
  const withUrls = calls => calls.map(([path, init]) => [backend.url + path, init]);
  const live = await run({options: {cachePath, ...options}, calls: withUrls(callsAt)});
  await backend.stop();
  const replay = (calls = callsAt, more) =>
    run({options: {cachePath, mode: 'replay', ...options, ...more}, calls: withUrls(calls)});
  return {live, replay, cachePath};
}

describe('the slow hash of a short credential', () => {
  for (const [kind, headers] of Object.entries({
    'a bearer token': {Authorization: `Bearer ${ANN}`},
    'an API key': {'X-Api-Key': ANN},
    'a Basic password': {Authorization: `Basic ${btoa(`ann:${ANN}`)}`},
  })) {
    it(`is stored, but not taken to replay one caller with ${kind}`, async () => {
      const {live, replay} = await record([
        ['/items', {headers}],
        ['/items', {method: 'POST', headers, body: 'a'}],
        ['/items', {headers}],
      ]);
      assert.equal(live.slowHashes, 1);
      for (const mode of ['replay', 'auto'])
        assert.deepEqual(await replay(undefined, {mode}), {...live, slowHashes: 0});
    });
  }

  it('is what the snapshot has', async () => {
    const {cachePath} = await record([['/items', bearer(ANN)]]);
    const hash = crypto.scryptSync(`authorization ${ANN}`, 'http-caching-proxy', 4, {
      N: 2 ** 15,
      maxmem: 2 ** 26,
    });
    assert.ok(
      fs
        .readFileSync(snapshotFiles(cachePath)[0], 'utf8')
        .includes(`Bearer __redacted_authorization_${hash.toString('hex')}__`),
    );
  });

  it('is not taken for the dummy of a declared secret', async () => {
    const {live, replay} = await record([['/items', bearer(ANN)]], {secrets: {KEY: ANN}});
    assert.deepEqual(await replay([['/items', bearer('dummy')]], {secrets: {KEY: 'dummy'}}), {
      ...live,
      slowHashes: 0,
    });
  });

  it('tells callers apart that come in another order, also after one was served without it', async () => {
    const {replay} = await record([
      ['/first', bearer(ANN)],
      ['/items', bearer(ANN)],
      ['/items', bearer(BOB)],
    ]);
    const swapped = await replay([
      ['/items', bearer(BOB)],
      ['/items', bearer(ANN)],
    ]);
    assert.deepEqual([swapped.answers, swapped.warnings], [['/items of bob', '/items of ann'], []]);
    const later = await replay([
      ['/first', bearer(ANN)],
      ['/items', bearer(BOB)],
      ['/items', bearer(ANN)],
    ]);
    assert.deepEqual(
      [later.answers, later.warnings],
      [['/first of ann', '/items of bob', '/items of ann'], []],
    );
  });

  it('is taken where an answer or a URL holds the credential too', async () => {
    const {live, replay} = await record([
      ['/items', bearer(ANN)],
      ['/echo', bearer(ANN)],
      [`/users/${ANN}`, bearer(ANN)],
    ]);
    assert.deepEqual((await replay()).answers, live.answers);
    assert.deepEqual((await replay([[`/users/${ANN}`, bearer(ANN)]])).answers, ['/users of ann']);
  });

  it('keeps the credential out of a miss', async () => {
    const {replay} = await record([['/items', bearer(ANN)]]);
    const [, miss] = (await replay([['/items', bearer(ANN)], [`/other?q=${ANN}`]])).answers;
    assert.match(miss, /^No snapshot for GET .*\/other\?q=__redacted_authorization_[\da-f]{8}__/);
  });
});
