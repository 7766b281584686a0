const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const {mock} = require('node:test');
const {WebSocket, WebSocketServer} = require('ws');
const {rules} = require('../..');
const timers = require('../../dist/support/timers');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {launch, launchHcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');

const REQ = require.resolve('../../dist/req/main.js');

const issuing = (_req, res) => res.end('{"access_token":"issued-token-123"}');

async function firstRows(url) {
  const reader = (await fetch(url.replace('/?', '/api/rows?'))).body.getReader();
  const {value} = await reader.read();
  await reader.cancel();
  return JSON.parse(Buffer.from(value).toString().slice('data: '.length));
}

async function setUp(options, handler = issuing) {
  const backend = await startBackend(handler, {host: 'api.test'});
  const proxy = await startProxy({inspector: true, upstream: backend.upstream, ...options});
  const api = (route, id, init) =>
    fetch(`${proxy.inspectorUrl.replace('/?', `/api/${route}?`)}&id=${encodeURIComponent(id)}`, init);
  return {backend, proxy, api};
}

describe('the inspector', () => {
  it('needs its token, Host and Origin, and is out of reach through the proxy', async () => {
    const {proxy} = await setUp();
    const status = async (url, headers) =>
      (await once(http.get(url, {headers, agent: false}), 'response'))[0].resume().statusCode;
    const url = proxy.inspectorUrl;
    assert.deepEqual(
      [
        await status(url),
        await status(`${url}0`),
        await status(url, {Host: 'other.test'}),
        await status(url, {Origin: 'http://other.test'}),
      ],
      [200, 403, 403, 403],
    );
    assert.match((await send(proxy, url)).text, /would loop back/);
    await proxy.stop();
    assert.deepEqual([proxy.inspectorUrl, (await startProxy()).inspectorUrl], [undefined, undefined]);
  });

  it('gives up a refresh whose backend stalls, though the proxy has no timeout', async () => {
    let answer = res => res.end('ok');
    const {backend, proxy, api} = await setUp({}, (_req, res) => answer(res));
    await send(proxy, backend.url);
    const [{id}] = await (await api('snapshots')).json();
    const timersSet = mock.method(timers, 'setTimeout').mock;
    afterTest(() => timersSet.restore());
    answer = () => {
      const [giveUp] = timersSet.calls.find(call => call.arguments[1] === 30_000).arguments;
      giveUp();
    };
    const refused = await api('refresh', id, {method: 'POST'});
    assert.match(await refused.text(), /did not answer within 30000 ms/);
    assert.equal((await send(proxy, backend.url)).text, 'ok');
  });

  it('masks secrets, and quotes a command for the shell', async () => {
    const {backend, proxy, api} = await setUp();
    await send(proxy, `${backend.url}/?api_key=query-key-123456`, {
      method: 'POST',
      headers: {Authorization: 'Bearer header-key-123456'},
      body: "it's $HOME",
    });
    const text = await (await api('exchange', 1)).text();
    assert.doesNotMatch(text, /query-key|header-key|issued-token/);
    assert.ok(JSON.parse(text).commands.curl.endsWith(`--data-raw 'it'\\''s $HOME'`));
  });

  for (const view of ['rows', 'exchange', 'export']) {
    it(`masks, in the ${view}, a token that an exchange nobody looked at handed out`, async () => {
      const {backend, proxy, api} = await setUp({mode: 'passthrough'}, (req, res) =>
        req.url === '/login' ? issuing(req, res) : res.end(),
      );
      for (const target of ['/login', '/files/issued-token-123']) await send(proxy, backend.url + target);
      const init = view === 'export' ? {method: 'POST', body: '[2]'} : {};
      const shown =
        view === 'rows' ? await firstRows(proxy.inspectorUrl) : await (await api(view, 2, init)).json();
      assert.match(JSON.stringify(shown), /files\/__redacted_access_token/);
      assert.doesNotMatch(JSON.stringify(shown), /issued-token/);
    });
  }

  it('masks the echo of a credential that a rule added', async () => {
    const rule = {request: req => req.headers.set('X-Api-Key', 'rule-key-123456')};
    const {backend, proxy, api} = await setUp({rules: [rule]}, (req, res) =>
      res.end(req.headers['x-api-key']),
    );
    await send(proxy, backend.url);
    assert.match((await (await api('exchange', 1)).json()).response.text, /^__redacted_/);
  });

  it("masks a miss's differences with redact: false", async () => {
    const {backend, proxy} = await setUp();
    await send(proxy, backend.url);
    const replay = await setUp({cachePath: proxy.cachePath, mode: 'replay', redact: false});
    await send(replay.proxy, `${backend.url}/?api_key=query-key-123456`);
    const {miss} = await (await replay.api('exchange', 1)).json();
    assert.match(miss.differences.join(), /^query api_key: \(absent\), now __redacted_/);
  });

  it('shows the body that the client sent, also if it was passed through or replaced', async () => {
    for (const options of [
      {mode: 'passthrough'},
      {rules: [{request: async req => void (req.body = `${await req.text()}!`)}]},
    ]) {
      const {backend, proxy, api} = await setUp(options);
      await send(proxy, backend.url, {method: 'POST', body: 'hello'});
      assert.equal((await (await api('exchange', 1)).json()).request.text, 'hello');
    }
  });

  it('does not pass a body that it lacks off as empty or whole', async () => {
    const {backend, proxy, api} = await setUp({rules: [rules.block('/ad')]}, (req, res) =>
      res.end('x'.repeat(req.url === '/large' ? 2 ** 21 : 1)),
    );
    await send(proxy, `${backend.url}/ad`, {method: 'POST', body: 'unread'});
    for (const target of ['/large', '/small']) await send(proxy, backend.url + target);
    const {request, commands} = await (await api('exchange', 1)).json();
    assert.match(`${request.note} ${commands.curl}`, /^The body was not .* --data-binary '@body.bin'$/);
    const {log} = await (await api('export', '', {method: 'POST', body: '[1,2,3]'})).json();
    assert.deepEqual(
      [log.entries.map(entry => entry.request.url), log.comment],
      [
        [`${backend.url}/small`],
        'Left out, as their answers or bodies were not kept whole: 2 of 3 exchanges.',
      ],
    );
  });

  it('reads no file outside the folder', async () => {
    const {backend, proxy, api} = await setUp();
    await send(proxy, backend.url);
    const [{id}] = await (await api('snapshots')).json();
    const outside = `${proxy.cachePath}-outside.har`;
    fs.copyFileSync(snapshotFiles(proxy.cachePath)[0], outside);
    fs.symlinkSync(outside, path.join(proxy.cachePath, 'link.har'));
    const time = id.slice(id.indexOf('#'));
    assert.equal((await api('snapshot', id)).status, 200);
    for (const way of [`../${path.basename(outside)}`, 'link.har'])
      assert.equal((await api('snapshot', way + time)).status, 400);
  });

  it('shows WebSocket messages', async () => {
    const {backend, proxy, api} = await setUp();
    new WebSocketServer({server: backend.server}).on('connection', socket =>
      socket.on('message', () => socket.send('pong')),
    );
    const undo = proxy.intercept();
    const socket = new WebSocket(backend.url).on('open', () => socket.send('ping'));
    await once(socket, 'message');
    undo();
    assert.deepEqual(
      (await (await api('exchange', 1)).json()).events.map(({text}) => text),
      ['ping', 'pong'],
    );
    socket.terminate();
  });

  it("is served by hcp ui, and shows req's requests unless -I is given", async () => {
    const backend = await startBackend((_req, res) => res.end('ok'));
    const [url] = await launchHcp(['ui']).printed(/http\S+token=\w+/);
    for (const args of [['-I'], ['-i', 'mine']])
      await launch(process.execPath, [REQ, backend.url, ...args]).ended;
    assert.deepEqual(
      (await firstRows(url)).map(({source, status, size}) => [source, status, size]),
      [['mine', 200, 2]],
    );
  });
});
