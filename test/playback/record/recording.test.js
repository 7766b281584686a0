const assert = require('node:assert/strict');
const {once} = require('node:events');
const zlib = require('node:zlib');
const {startBackend} = require('../../support/backend');
const {snapshotFiles} = require('../../support/files');
const {open, readResponse, send, startProxy} = require('../../support/proxy');
const {onlyEntry} = require('../../support/snapshots');
const {allow, until} = require('../../support/waiting');
const {dial, message, startRawBackend} = require('../../support/wire');

/** A backend that the test answers by hand: `await backend.next()` is the response to the next request. */
async function startHeldBackend() {
  const backend = await startBackend((req, res) => backend.server.emit('held', res));
  return Object.assign(backend, {next: async () => (await once(backend.server, 'held'))[0]});
}

/** A request that waits on another gives no sign of it, so allow it time to arrive. */
const arrival = () => allow(100);

describe('recording', () => {
  for (const [name, headers] of [
    ['chunked', {}],
    ['sized', {'Content-Length': 10}],
  ]) {
    it(`streams a ${name} response while it records`, async () => {
      const [backend, proxy] = await Promise.all([startHeldBackend(), startProxy()]);
      const opening = open(proxy, backend.url);
      const res = await backend.next();
      res.writeHead(200, headers).flushHeaders();
      const response = await opening;
      res.write('first');
      assert.equal(String(await once(response, 'data')), 'first');
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);
      res.end(' last');
      assert.equal((await readResponse(response)).text, ' last');
      assert.equal(onlyEntry(proxy).response.content.text, 'first last');
    });
  }

  for (const [name, method, answer] of [
    ['sized', 'GET', res => res.end('body')],
    ['chunked', 'GET', res => res.writeHead(200).end('body')],
    ['large', 'GET', res => res.end(Buffer.alloc(1_000_000, 0xff))],
    ['empty', 'GET', res => res.end()],
    ['204', 'GET', res => res.writeHead(204).end()],
    ['HEAD', 'HEAD', res => res.writeHead(200, {'Content-Length': 4}).end()],
  ]) {
    it(`has the snapshot on disk before a ${name} response ends`, async () => {
      const [backend, proxy] = await Promise.all([startBackend((req, res) => answer(res)), startProxy()]);
      await send(proxy, backend.url, {method});
      assert.equal(snapshotFiles(proxy.cachePath).length, 1);
    });
  }

  for (const mode of ['auto', 'passthrough']) {
    for (const [name, header, body] of [
      ['sized', 'Content-Length: 10', 'half'],
      ['chunked', 'Transfer-Encoding: chunked', '4\r\nhalf\r\n'],
      ['large', 'Content-Length: 2000000', '\xff'.repeat(1_000_000)],
    ]) {
      it(`${mode}: fails the client and stores nothing when a ${name} response is cut short`, async () => {
        const backend = await startRawBackend(() => message(['HTTP/1.1 200 OK', header], body));
        const proxy = await startProxy({mode});
        const exchange = proxy.waitFor(() => true);
        await assert.rejects(send(proxy, backend.url), {code: 'ECONNRESET'});
        assert.equal((await exchange).outcome, 'error');
        assert.deepEqual(snapshotFiles(proxy.cachePath), []);
      });
    }
  }

  for (const [name, options, interrupt] of [
    ['a reset', {}, ({backend}) => backend.sockets.forEach(socket => socket.resetAndDestroy())],
    ['a time-out', {timeout: 1000}, () => {}],
    ['stop()', {}, ({proxy}) => proxy.stop()],
  ]) {
    it(`does not take ${name} for the end of a body that ends with the connection`, async () => {
      const backend = await startRawBackend((request, socket) => {
        socket.write(message(['HTTP/1.1 200 OK'], 'half'));
      });
      const proxy = await startProxy(options);
      const response = await open(proxy, backend.url);
      await once(response, 'data');
      await Promise.all([
        assert.rejects(readResponse(response), {code: 'ECONNRESET'}),
        interrupt({backend, proxy}),
      ]);
      await proxy.stop();
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    });
  }

  it('lets go of an endless response when the client leaves, and stores nothing', async () => {
    const [backend, proxy] = await Promise.all([startHeldBackend(), startProxy()]);
    const opening = open(proxy, backend.url);
    const res = await backend.next();
    res.write('first');
    (await opening).destroy();
    await once(res, 'close');
    await proxy.stop();
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });
});

describe('identical requests in flight', () => {
  for (const mode of ['auto', 'record']) {
    it(`share one backend call in ${mode} mode`, async () => {
      const [backend, proxy] = await Promise.all([startHeldBackend(), startProxy({mode})]);
      const answers = Promise.all(Array.from({length: 20}, () => send(proxy, backend.url)));
      const res = await backend.next();
      await arrival();
      res.end('shared');
      assert.deepEqual(new Set((await answers).map(({text}) => text)), new Set(['shared']));
      assert.equal(backend.requests.length, 1);
    });
  }

  it('each get a coding they accept', async () => {
    const backend = await startBackend(async (req, res) => {
      await arrival();
      if (!req.headers['accept-encoding']) return res.end('shared');
      res.writeHead(200, {'Content-Encoding': 'gzip'}).end(zlib.gzipSync('shared'));
    });
    const proxy = await startProxy();
    const first = send(proxy, backend.url, {headers: {'Accept-Encoding': 'gzip'}});
    await once(backend.server, 'request');
    const second = send(proxy, backend.url);
    assert.equal(zlib.gunzipSync((await first).body).toString(), 'shared');
    assert.equal((await second).text, 'shared');
  });

  it('are still answered when the first client leaves', async () => {
    let hasLeft = false;
    const backend = await startBackend(async (req, res) => {
      await until(() => hasLeft);
      await arrival();
      res.end('late');
    });
    const proxy = await startProxy();
    const leaver = await dial(proxy);
    leaver.write(message([`GET ${backend.url}/ HTTP/1.1`, `Host: ${new URL(backend.url).host}`]));
    await once(backend.server, 'request');
    const stayer = send(proxy, backend.url);
    await arrival();
    leaver.socket.destroy();
    hasLeft = true;
    assert.equal((await stayer).text, 'late');
  });

  it('are not held up by a first client that does not read', async () => {
    const body = Buffer.alloc(24_000_000, 0xff);
    const [backend, proxy] = await Promise.all([startBackend((req, res) => res.end(body)), startProxy()]);
    const unread = await open(proxy, backend.url);
    assert.ok((await send(proxy, backend.url)).body.equals(body));
    assert.ok((await readResponse(unread)).body.equals(body));
  });

  it('all fail when the backend does, and the failure is not kept', async () => {
    let healthy = false;
    const backend = await startBackend((req, res) => (healthy ? res.end('ok') : res.destroy()));
    const proxy = await startProxy();
    const failed = await Promise.all(Array.from({length: 5}, () => send(proxy, backend.url)));
    assert.deepEqual(new Set(failed.map(({status}) => status)), new Set([502]));
    healthy = true;
    assert.equal((await send(proxy, backend.url)).text, 'ok');
  });

  it('do not hold up a request with another body', async () => {
    const [backend, proxy] = await Promise.all([startHeldBackend(), startProxy()]);
    const slow = send(proxy, backend.url, {method: 'POST', body: 'a'});
    const held = await backend.next();
    const quick = send(proxy, backend.url, {method: 'POST', body: 'b'});
    (await backend.next()).end('B');
    assert.equal((await quick).text, 'B');
    held.end('A');
    assert.equal((await slow).text, 'A');
  });
});
