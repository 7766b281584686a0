const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const {startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');

describe('other upgrades', () => {
  const headers = {Connection: 'Upgrade', Upgrade: 'shout'};

  it('are tunnelled and not stored, and miss in replay mode', async () => {
    const backend = await startBackend(() => {});
    backend.server.on('upgrade', (_req, socket) => {
      socket.write('HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\nUpgrade: shout\r\n\r\n');
      socket.on('data', data => socket.end(String(data).toUpperCase()));
    });
    const proxy = await startProxy();
    const [, socket] = await once(
      http.request(proxy.url, {path: `${backend.url}/`, headers}).end(),
      'upgrade',
    );
    socket.write('hi');
    assert.equal(String(await socket.toArray()), 'HI');
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    const missed = await send(await replayOf(proxy, backend), backend.url, {headers});
    assert.deepEqual([missed.status, missed.headers['x-hcp-error']], [501, 'miss']);
  });

  it('pass over an offer of h2c, also with a body', async () => {
    const backend = await startBackend((req, res) => res.end(`${req.headers.upgrade} ${req.body}`));
    const proxy = await startProxy();
    const offer = {Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': 'AAMAAABk'};
    assert.equal(
      (await send(proxy, backend.url, {method: 'POST', headers: offer, body: 'hi'})).text,
      'undefined hi',
    );
    assert.equal(proxy.report().recorded, 1);
  });
});
