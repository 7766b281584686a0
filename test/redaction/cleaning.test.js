const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const {WebSocket, WebSocketServer} = require('ws');
const {startBackend} = require('../support/backend');
const {bodyFiles, editHar, readHar, snapshotFiles} = require('../support/files');
const {leakedProject, madeUpKey} = require('../support/leaked');
const {assertNoLeak} = require('../support/leaks');
const {sendJson} = require('../support/project');
const {send, startProxy} = require('../support/proxy');
const {bearer, postJson} = require('./support');

const echoUrl = (req, res) => sendJson(res, {url: req.url, got: req.body.toString()});

function shop() {
  let items = 0;
  return (req, res) => {
    if (req.url.endsWith('/reset')) items = 0;
    else if (req.method === 'POST') items++;
    sendJson(res, {items, url: req.url});
  };
}

const shopping = (key, scope) => async (ask, proxy) => {
  proxy.scope(scope);
  await ask('/reset', postJson({}));
  const before = await ask('/items');
  await ask(`/v1/${key}/items`, postJson({note: key}));
  return [before, await ask('/items')].map(({text}) => JSON.parse(text).items);
};

describe('a run and a secret that has leaked', () => {
  const KEY = madeUpKey();
  const secrets = {KEY};
  const asking = ask => ask(`/v1/${KEY}/items`);

  for (const scope of ['', 'a test']) {
    for (const [name, options] of [
      ['an auto run that only replays', {}],
      ['an auto run that refreshes', {ttl: 1}],
      ['a record run', {mode: 'record'}],
    ]) {
      it(`is cleaned by ${name}, in ${scope ? 'a scope' : 'the top folder'}`, async () => {
        const project = await leakedProject(shop(), shopping(KEY, scope));
        const {report} = await project.run({secrets, ...options});
        assertNoLeak([KEY], project.cachePath, report);
        assert.deepEqual(report.warnings, []);

        const before = project.committed();
        await project.backend.stop();
        for (const mode of ['auto', 'replay']) {
          const next = await project.run({mode, secrets: {KEY: 'dummy'}}, shopping('dummy', scope));
          assert.deepEqual([next.result, next.report.hits, next.report.warnings], [[0, 1], 4, []]);
        }
        assert.deepEqual(project.committed(), before);
      });
    }
  }

  for (const mode of ['replay', 'verify']) {
    it(`stays in the files in ${mode} mode, but not in the report or the usage log`, async () => {
      const project = await leakedProject(echoUrl, asking);
      fs.rmSync(path.join(project.cachePath, '.local'), {recursive: true});
      const before = project.committed();
      const {report} = await project.run({mode, secrets});
      assert.deepEqual(project.committed(), before);
      assertNoLeak([KEY], path.join(project.cachePath, '.local'), report);
    });
  }

  it('is not taken for one if it is a dummy word', async () => {
    const project = await leakedProject(echoUrl, ask => ask('/test/items'));
    const before = project.committed();
    const {report} = await project.run({secrets: {KEY: 'test'}});
    assert.equal(report.hits, 1);
    assert.deepEqual(project.committed(), before);
  });

  it('is cleaned if a variable holds it, or if the run sends it as a credential', async () => {
    const [inVariable, sent] = [madeUpKey(), madeUpKey()];
    const answer = (_req, res) => sendJson(res, {motto: `${inVariable} ${sent}`});
    const project = await leakedProject(answer, ask => ask('/motto'));
    process.env.SHOP_API_TOKEN = inVariable;
    await project
      .run({}, async (ask, proxy) => {
        await ask('/motto');
        proxy.scope('other');
        await ask('/me', bearer(sent));
      })
      .finally(() => delete process.env.SHOP_API_TOKEN);
    assertNoLeak([inVariable, sent], project.cachePath);
  });

  it('is cleaned out of large, binary and packed bodies', async () => {
    const bodies = {
      '/large': Buffer.concat([Buffer.alloc(300_000), Buffer.from(KEY), randomBytes(100)]),
      '/packed': zlib.gzipSync(`key ${KEY}`),
      '/wide': Buffer.from(`\0\0${KEY}`, 'utf16le'),
    };
    const project = await leakedProject(
      (req, res) => res.end(bodies[req.url]),
      ask => Promise.all(Object.keys(bodies).map(target => ask(target))),
    );
    await project.backend.stop();
    await project.run({secrets});
    assertNoLeak([KEY, Buffer.from(KEY, 'utf16le').toString()], project.cachePath);
    assert.equal(bodyFiles(project.cachePath).length, 1);
    const {result} = await project.run({secrets, mode: 'replay'});
    assert.deepEqual(result[0].body, bodies['/large']);
  });

  it('is cleaned out of WebSocket messages', async () => {
    const backend = await startBackend(echoUrl);
    new WebSocketServer({server: backend.server}).on('connection', socket =>
      socket.on('message', data => socket.send(`got ${data}`)),
    );
    async function talk(options) {
      const proxy = await startProxy({target: backend.url, ...options});
      const socket = new WebSocket(proxy.url.replace('http', 'ws'));
      await once(socket, 'open');
      socket.send(KEY);
      assert.equal(String((await once(socket, 'message'))[0]), `got ${KEY}`);
      socket.close();
      await once(socket, 'close');
      await proxy.stop();
      return proxy;
    }
    const {cachePath} = await talk({});
    await backend.stop();
    await talk({cachePath, secrets});
    assertNoLeak([KEY], cachePath);
    await talk({cachePath, secrets, mode: 'replay'});
  });

  it("is cleaned out of the name of a host's folder", async () => {
    const backend = await startBackend(echoUrl);
    const host = `${KEY.toLowerCase()}.shop.test`;
    async function run(options) {
      const proxy = await startProxy({upstream: {hosts: {[host]: '127.0.0.1'}}, ...options});
      assert.equal((await send(proxy, `http://${host}:${backend.port}/items`)).status, 200);
      await proxy.stop();
      return proxy;
    }
    const {cachePath} = await run({});
    await backend.stop();
    await run({cachePath, secrets});
    assertNoLeak([KEY], cachePath, fs.readdirSync(cachePath));
    await run({cachePath, secrets, mode: 'replay'});
  });

  it('is cleaned out of the name of a write that the run did not send', async () => {
    const project = await leakedProject(shop(), shopping(KEY));
    await project.run({secrets}, ask => ask('/items'));
    assertNoLeak([KEY], project.cachePath);
  });

  it('leaves a snapshot that was confirmed on this machine fresh under its new name', async () => {
    const project = await leakedProject(echoUrl, asking);
    editHar(
      snapshotFiles(project.cachePath)[0],
      log => (log.entries[0].startedDateTime = '2020-01-01T00:00:00Z'),
    );
    await project.run({ttl: '1d', redact: false});
    await project.run({ttl: '1d', secrets});
    assertNoLeak([KEY], project.cachePath);
    const {report} = await project.run({ttl: '1d', secrets});
    assert.deepEqual([report.hits, project.backend.requests.length], [1, 1]);
  });

  it('leaves what a scenario was recorded with fresh in other clones', async () => {
    let version = 0;
    const project = await leakedProject(
      (req, res) => sendJson(res, req.url === '/reset' ? {version: ++version} : {items: 0}),
      shopping(KEY, 'a test'),
    );
    for (const file of snapshotFiles(project.cachePath))
      editHar(file, log => (log.entries[0].startedDateTime = '2020-01-01T00:00:00Z'));
    await project.run({ttl: '1d', redact: false});
    assert.ok(snapshotFiles(project.cachePath).some(file => readHar(file).log.entries[0]._recordedWith));
    await project.run({ttl: '1d', secrets});
    fs.rmSync(path.join(project.cachePath, '.local'), {recursive: true});
    assertNoLeak([KEY], project.cachePath);
    const {report} = await project.run({ttl: '1d', secrets});
    assert.deepEqual([report.hits, report.warnings], [4, []]);
  });

  it('is cleaned out of an old recording that stays because the new one failed', async () => {
    let isDown = false;
    const project = await leakedProject(
      (req, res) => (isDown && req.url === '/last' ? res.writeHead(503).end() : sendJson(res, {isDown})),
      async (ask, proxy) => {
        await shopping(KEY, 'a test')(ask, proxy);
        await ask('/last');
      },
    );
    isDown = true;
    const {report} = await project.run({ttl: 1, secrets});
    assertNoLeak([KEY], project.cachePath, report);
    const next = await project.run({mode: 'replay', secrets});
    assert.deepEqual([next.report.hits, next.report.warnings], [5, []]);
  });

  it('does not show in a miss, even where the name of the nearest file has only its start', async () => {
    const start = '/a-path-that-is-long-enough-to-cut-the-key-short';
    const project = await leakedProject(echoUrl, ask => ask(`${start}/${KEY}`));
    const {result, report} = await project.run({mode: 'replay', secrets}, ask =>
      ask(`${start}/${KEY}?page=2`),
    );
    assert.match(result.text, /Nearest: .*GET-\*-[\da-f]{12}\.har/);
    assert.doesNotMatch(result.text + JSON.stringify(report), new RegExp(KEY.slice(0, 7), 'i'));
  });

  it('does not show in drift, even by its start', async () => {
    const long = KEY.repeat(8);
    let answer = {same: long, gone: `${'-'.repeat(85)} ${long}`};
    const project = await leakedProject(
      (_req, res) => sendJson(res, answer),
      ask => ask('/settings'),
    );
    answer = {same: long, gone: null};
    const {report} = await project.run({mode: 'verify', secrets: {KEY: long}});
    assert.equal(report.drift.length, 2);
    assert.doesNotMatch(JSON.stringify(report), new RegExp(KEY.slice(0, 7)));
  });

  it("does not show in the inspector's snapshots, which it can still open", async () => {
    const project = await leakedProject(shop(), shopping(KEY));
    const proxy = await startProxy({cachePath: project.cachePath, mode: 'replay', secrets, inspector: true});
    const get = async (route, id = '') =>
      (
        await fetch(`${proxy.inspectorUrl.replace('/?', `/api/${route}?`)}&id=${encodeURIComponent(id)}`)
      ).json();
    const rows = await get('snapshots');
    const details = await Promise.all(rows.map(({id}) => get('snapshot', id)));
    assert.equal(details.length, 4);
    assert.doesNotMatch(JSON.stringify([rows, details]), new RegExp(KEY, 'i'));
  });
});

describe('report().redacted', () => {
  it('lists each place, for what was recorded or confirmed and not for what was replayed', async () => {
    const [KEY, token, apiKey, issued] = Array.from({length: 4}, madeUpKey);
    const backend = await startBackend((_req, res) =>
      sendJson(res, {data: {keys: [{client_secret: issued}]}}),
    );
    async function run(options) {
      const proxy = await startProxy({secrets: {KEY}, ...options});
      await send(proxy, `${backend.url}/${KEY}/keys?api_key=${apiKey}`, bearer(token));
      await proxy.stop();
      return proxy;
    }
    const recorder = await run({});
    const {cachePath} = recorder;
    const {redacted} = recorder.report();
    assert.deepEqual(
      redacted.map(({place}) => place),
      [
        'request path',
        'request query api_key',
        'request header authorization',
        'response body data.keys[0].client_secret',
      ],
    );
    const [file] = snapshotFiles(cachePath);
    const {url} = readHar(file).log.entries[0].request;
    assert.deepEqual(redacted[0], {
      method: 'GET',
      url,
      file,
      place: 'request path',
      placeholder: '__secret_KEY__',
    });
    assert.deepEqual((await run({cachePath})).report().redacted, []);
    assert.deepEqual((await run({cachePath, mode: 'record'})).report().redacted, redacted);
  });

  it('includes a value that only a later request shows to be secret', async () => {
    const handle = madeUpKey();
    const backend = await startBackend((req, res) => sendJson(res, req.url === '/login' ? {handle} : {}));
    const proxy = await startProxy();
    await send(proxy, `${backend.url}/login`);
    await send(proxy, `${backend.url}/me`, bearer(handle));
    await proxy.stop();
    const places = proxy.report().redacted.map(({place}) => place);
    assert.deepEqual(places.sort(), ['request header authorization', 'response body handle']);
  });
});
