const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const net = require('node:net');
const {serve, startBackend} = require('../support/backend');
const {answerFiles} = require('../support/snapshots');
const {send, startProxy} = require('../support/proxy');
const {chunked, dial, message, startRawBackend} = require('../support/wire');

const ok = (req, res) => res.end('ok');

async function assertUpstreamError(proxy, url, pattern) {
  const {status, headers, text} = await send(proxy, url);
  assert.deepEqual([status, headers['x-hcp-error']], [502, 'upstream']);
  assert.match(text, /^\w*Error: \S/);
  assert.match(text, pattern);
  assert.deepEqual(answerFiles(proxy), []);
}

describe("a backend's certificate", () => {
  let backend, hosts, ca;
  beforeEach(async () => {
    backend = await startBackend(ok, {tls: true, host: 'api.test'});
    ({hosts, ca} = backend.upstream);
  });

  it('is verified by default, and the error says how to trust it', async () => {
    await assertUpstreamError(
      await startProxy({upstream: {hosts}}),
      backend.url,
      /certificate[^]*upstream\.ca/,
    );
    assert.equal(backend.requests.length, 0);
  });

  it('is trusted through upstream.ca, under the name in the URL', async () => {
    assert.equal((await send(await startProxy({upstream: {hosts, ca}}), backend.url)).text, 'ok');
    assert.equal(backend.requests[0].socket.servername, 'api.test');
  });

  it('must be for the host in the URL, whatever the Host header says', async () => {
    const proxy = await startProxy({upstream: {ca, hosts: {'other.test': '127.0.0.1'}}});
    await assertUpstreamError(proxy, `https://other.test:${backend.port}/`, /altnames/);
    const headers = {Host: 'api.test'};
    assert.equal((await send(proxy, `https://other.test:${backend.port}/`, {headers})).status, 502);
  });

  it('is not checked with upstream.insecure, by that proxy alone', async () => {
    assert.equal((await send(await startProxy({upstream: {hosts, insecure: true}}), backend.url)).text, 'ok');
    await assertUpstreamError(await startProxy({upstream: {hosts}}), backend.url, /certificate/);
  });
});

describe('a failing backend', () => {
  it('gives a 502 when it refuses the connection', async () => {
    const [backend, proxy] = await Promise.all([startBackend(ok), startProxy()]);
    await backend.stop();
    await assertUpstreamError(proxy, backend.url, /ECONNREFUSED/);
  });

  for (const [name, answer] of [
    ['closes without a word', ''],
    ['does not speak HTTP', 'SSH-2.0-Server\r\n'],
    ['sends two lengths', message(['HTTP/1.1 200 OK', 'Content-Length: 1', 'Content-Length: 2'], 'ok')],
    ['sends a status below 100', message(['HTTP/1.1 042 Odd', 'Content-Length: 0'])],
    ['sends a control character in the reason', message(['HTTP/1.1 200 O\x01K', 'Content-Length: 0'])],
    [
      'uses a transfer coding unasked',
      message(['HTTP/1.1 200 OK', 'Transfer-Encoding: gzip, chunked'], chunked(['x'])),
    ],
    ['sends a bare 101', message(['HTTP/1.1 101 Switching'])],
    ['switches protocol unasked', message(['HTTP/1.1 101 Switching', 'Connection: upgrade', 'Upgrade: x'])],
  ]) {
    it(`gives a 502 when it ${name}`, async () => {
      const backend = await startRawBackend(() => answer);
      await assertUpstreamError(await startProxy(), backend.url, /./);
    });
  }

  it('gives a 502 to a client that is still uploading', async () => {
    const [backend, proxy] = await Promise.all([startBackend(ok), startProxy({mode: 'passthrough'})]);
    await backend.stop();
    const client = await dial(proxy);
    const half = 'a'.repeat(500_000);
    client.write(message([`PUT ${backend.url}/ HTTP/1.1`, 'Host: x', 'Content-Length: 1000000'], half));
    assert.equal((await client.read()).status, 502);
    client.write(half + message([`GET ${backend.url}/ HTTP/1.1`, 'Host: x']));
    assert.equal((await client.read()).status, 502);
  });

  for (const scheme of ['http', 'https']) {
    it(`times out and hangs up when it is silent over ${scheme}`, async () => {
      const {server, port} = await serve(net.createServer(socket => socket.resume()));
      const hungUp = once(server, 'connection').then(([socket]) => once(socket, 'close'));
      await assertUpstreamError(
        await startProxy({timeout: 50}),
        `${scheme}://127.0.0.1:${port}/`,
        /timeout of 50ms/,
      );
      await hungUp;
    });
  }

  it('is not timed out while its body keeps coming', async () => {
    const backend = await startBackend((req, res) => {
      const ticks = setInterval(() => res.write('.'), 20);
      res.flushHeaders();
      setTimeout(() => {
        clearInterval(ticks);
        res.end('done');
      }, 1500);
    });
    assert.match((await send(await startProxy({timeout: 1000}), backend.url)).text, /done$/);
  });
});

describe('connections to a backend', () => {
  it('are kept for the next request', async () => {
    const [backend, proxy] = await Promise.all([startBackend(ok), startProxy()]);
    for (const path of ['/a', '/b', '/c']) await send(proxy, backend.url + path);
    assert.equal(backend.sockets.size, 1);
  });

  /** Drops a connection on its second request, as when a keep-alive time-out races with it. */
  async function startImpatientBackend() {
    const used = new Set();
    const backend = await startBackend((req, res) => {
      if (used.has(req.socket)) return res.destroy();
      used.add(req.socket);
      res.end('ok');
    });
    const proxy = await startProxy();
    await send(proxy, `${backend.url}/first`);
    return {backend, proxy};
  }

  it('are opened again for a GET when a kept one turns out closed', async () => {
    const {backend, proxy} = await startImpatientBackend();
    assert.equal((await send(proxy, backend.url)).text, 'ok');
  });

  /** Gives a write's options, for a client whose connection to the proxy has carried a request. */
  async function keepingAlive(proxy, backend) {
    const agent = new http.Agent({keepAlive: true});
    await send(proxy, `${backend.url}/first`, {agent});
    return body => ({method: 'POST', body, agent});
  }

  it('carry one write after another, unless its client has a new connection or they have been idle for long', async () => {
    const backend = await startBackend((_req, res) => res.end('ok'));
    const proxy = await startProxy();
    const keptAlive = await keepingAlive(proxy, backend);
    const connectionsAfter = async init => (await send(proxy, backend.url, init), backend.sockets.size);
    for (const body of ['a', 'b', 'c']) assert.equal(await connectionsAfter(keptAlive(body)), 1);
    assert.equal(await connectionsAfter({method: 'POST', body: 'd', headers: {Connection: 'keep-alive'}}), 2);
    await new Promise(resolve => setTimeout(resolve, 1100));
    assert.equal(await connectionsAfter(keptAlive('e')), 3);
  });

  it('are not taken for a write once the backend has closed them, however lately', async () => {
    const backend = await startBackend((_req, res) => res.end('ok'));
    const proxy = await startProxy({loopback: true});
    proxy.intercept();
    for (let i = 0; i < 20; i++) {
      assert.equal(await (await fetch(backend.url, {method: 'PUT', body: `${i}`})).text(), 'ok');
      backend.server.closeAllConnections();
    }
    assert.equal(backend.requests.length, 20);
  });

  it('fail a write that one is closed under, as its client would see, and then carry no more', async () => {
    const {backend, proxy} = await startImpatientBackend();
    const keptAlive = await keepingAlive(proxy, backend);
    const statuses = [];
    for (const body of ['a', 'b', 'c'])
      statuses.push((await send(proxy, backend.url, keptAlive(body))).status);
    assert.deepEqual(statuses, [502, 200, 200]);
    assert.deepEqual(
      backend.requests.slice(1).map(({body}) => String(body)),
      ['a', 'b', 'c'],
    );
  });

  it('never carry one POST twice', async () => {
    const {backend, proxy} = await startImpatientBackend();
    await send(proxy, backend.url, {method: 'POST', body: 'pay'});
    assert.equal(backend.requests.filter(({method}) => method === 'POST').length, 1);
  });
});
