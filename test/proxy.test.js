const assert = require('node:assert/strict');
const {once} = require('node:events');
const net = require('node:net');
const {HttpCachingProxy, loadOrCreateCa} = require('..');
const {serve, startBackend} = require('./support/backend');
const {afterTest} = require('./support/cleanup');
const {snapshotFiles, tempFolder} = require('./support/files');
const {open, readResponse, send, startProxy} = require('./support/proxy');
const {runInNewProcess} = require('./support/replay');
const {get, secureTunnel, tunnel} = require('./support/tunnel');
const {dial} = require('./support/wire');

const NOT_RUNNING = 'http://proxy-not-running';
const ok = (req, res) => res.end('ok');
const closed = socket => new Promise(resolve => socket.once('close', resolve));

function create(options) {
  const proxy = new HttpCachingProxy({cachePath: tempFolder(), logError: false, ...options});
  afterTest(() => proxy.stop());
  return proxy;
}

describe('starting and stopping', () => {
  it('has a URL only while it runs, and starts again after a stop', async () => {
    const backend = await startBackend(ok, {tls: true});
    const proxy = create({upstream: backend.upstream});
    await proxy.stop();
    for (const path of ['/first', '/second']) {
      assert.equal(proxy.url, NOT_RUNNING);
      await proxy.start();
      assert.match(proxy.url, /^http:\/\/127\.0\.0\.1:\d+$/);
      assert.equal((await send(proxy, backend.url + path)).text, 'ok');
      await Promise.all([proxy.stop(), proxy.stop()]);
    }
  });

  it('rejects when its port is taken, and starts there once it is free', async () => {
    const squatter = await serve(net.createServer());
    const proxy = create({port: squatter.port});
    await assert.rejects(proxy.start(), {code: 'EADDRINUSE', message: /in use.*"port"/});
    assert.equal(proxy.url, NOT_RUNNING);
    await squatter.stop();
    await proxy.start();
    assert.equal(proxy.url, `http://127.0.0.1:${squatter.port}`);
  });

  it('ends up as the last call asked when calls overlap', async () => {
    const proxy = create({mode: 'replay'});
    await Promise.all([proxy.start(), proxy.stop()]);
    assert.equal(proxy.url, NOT_RUNNING);
    await proxy.start();
    await Promise.all([proxy.stop(), proxy.start()]);
    assert.equal((await send(proxy, 'http://api.test/')).status, 501);
  });

  it('closes idle connections and tunnels', async () => {
    const proxy = await startProxy({mode: 'replay'});
    const halfway = await tunnel(proxy, 'api.test:443');
    halfway.write('\x16\x03\x01');
    const others = [dial(proxy), tunnel(proxy, 'api.test:443'), secureTunnel(proxy, 'api.test:443')];
    const clients = [halfway, ...(await Promise.all(others))];
    await Promise.all([...clients.map(({socket}) => closed(socket)), proxy.stop()]);
    assert.ok(clients.every(({socket}) => socket.destroyed));
  });

  it('fails unanswered and half-answered requests, and stores neither', async () => {
    const backend = await startBackend((req, res) => req.url === '/half' && res.write('half'));
    const proxy = await startProxy();
    const half = readResponse(await open(proxy, `${backend.url}/half`));
    const results = Promise.allSettled([half, send(proxy, backend.url), send(proxy, backend.url)]);
    await once(backend.server, 'request');
    await Promise.all([...[...backend.sockets].map(closed), proxy.stop()]);
    assert.deepEqual(
      (await results).map(({reason}) => reason?.code),
      ['ECONNRESET', 'ECONNRESET', 'ECONNRESET'],
    );
    assert.deepEqual([snapshotFiles(proxy.cachePath), backend.requests.length], [[], 2]);
  });

  it('lets the process exit by itself', async () => {
    const backend = await startBackend((req, res) => req.url === '/ok' && res.end('ok'));
    const child = runInNewProcess(async (Proxy, cachePath) => {
      const proxy = new Proxy({cachePath, timeout: 600_000});
      await proxy.start();
      const last = proxy.waitFor('*/ok', {timeout: 600_000});
      process.stdout.write(proxy.url);
      await last;
      await proxy.stop();
    }, tempFolder());
    const exit = once(child, 'exit');
    const proxy = {url: String(await once(child.stdout, 'data'))};
    await tunnel(proxy, 'api.test:443');
    const unanswered = assert.rejects(send(proxy, `${backend.url}/never`));
    await once(backend.server, 'request');
    assert.equal((await send(proxy, `${backend.url}/ok`)).text, 'ok');
    assert.deepEqual(await exit, [0, null]);
    await unanswered;
  });
});

describe('the CA', () => {
  it('is generated, or loaded, from code', async () => {
    const folder = tempFolder();
    const {cert, key, spki} = loadOrCreateCa(folder);
    assert.equal(loadOrCreateCa(folder).spki, spki);
    const proxy = await startProxy({mode: 'replay', ca: {cert, key}});
    assert.equal(proxy.ca.spki, spki);
    assert.equal((await get(await secureTunnel(proxy, 'api.test:443', {ca: cert}), 'api.test')).status, 501);
  });
});
