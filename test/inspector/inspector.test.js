const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const {WebSocket, WebSocketServer} = require('ws');
const {startBackend} = require('../support/backend');
const {launch, launchHcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');

const REQ = require.resolve('../../dist/req/main.js');

async function setUp() {
  const backend = await startBackend((_req, res) => res.end('{"access_token":"issued-token-123"}'), {
    host: 'api.test',
  });
  const proxy = await startProxy({inspector: true, upstream: backend.upstream});
  const api = (route, id) =>
    fetch(`${proxy.inspectorUrl.replace('/?', `/api/${route}?`)}&id=${encodeURIComponent(id)}`);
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
    const reader = (await fetch(url.replace('/?', '/api/rows?'))).body.getReader();
    const rows = JSON.parse(
      Buffer.from((await reader.read()).value)
        .toString()
        .slice('data: '.length),
    );
    await reader.cancel();
    assert.deepEqual(
      rows.map(({source, status, size}) => [source, status, size]),
      [['mine', 200, 2]],
    );
  });
});
