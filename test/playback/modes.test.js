const assert = require('node:assert/strict');
const dns = require('node:dns');
const fs = require('node:fs');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {filesIn, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {backdate, onlyEntry, onlySnapshot} = require('../support/snapshots');
const {get, secureTunnel} = require('../support/tunnel');

const HOUR = 3_600_000;
const EXPIRED = 25 * HOUR;

/** A backend that answers v1, v2 and so on, and a folder holding v1 as recorded `age` ms ago. */
async function recorded(age) {
  const backend = await startBackend((req, res) =>
    backend.fail ? backend.fail(res) : res.end(`v${backend.requests.length}`),
  );
  const first = await startProxy();
  await send(first, backend.url);
  await first.stop();
  backdate(first, age);
  return {backend, cachePath: first.cachePath};
}

async function outcomeOf(proxy, url) {
  const [{outcome}, {text}] = await Promise.all([proxy.waitFor(() => true), send(proxy, url)]);
  return `${outcome} ${text}`;
}

describe('modes', () => {
  for (const [mode, age, first, second, onDisk] of [
    ['auto', 23 * HOUR, 'hit v1', 'hit v1', 'v1'],
    ['auto', EXPIRED, 'refreshed v2', 'hit v2', 'v2'],
    ['replay', 0, 'hit v1', 'hit v1', 'v1'],
    ['replay', EXPIRED, 'stale v1', 'stale v1', 'v1'],
    ['record', 0, 'refreshed v2', 'hit v2', 'v2'],
    ['record', EXPIRED, 'refreshed v2', 'hit v2', 'v2'],
    ['passthrough', 0, 'forwarded v2', 'forwarded v3', 'v1'],
    ['passthrough', EXPIRED, 'forwarded v2', 'forwarded v3', 'v1'],
  ]) {
    it(`${mode}, snapshot ${age / HOUR} hours old: ${first}, then ${second}`, async () => {
      const {backend, cachePath} = await recorded(age);
      const proxy = await startProxy({cachePath, mode});
      assert.deepEqual(
        [await outcomeOf(proxy, backend.url), await outcomeOf(proxy, backend.url)],
        [first, second],
      );
      assert.equal(onlyEntry(proxy).response.content.text, onDisk);
    });
  }

  for (const [mode, first, second, files] of [
    ['auto', 'recorded v1', 'hit v1', 1],
    ['record', 'recorded v1', 'hit v1', 1],
    ['passthrough', 'forwarded v1', 'forwarded v2', 0],
  ]) {
    it(`${mode}, no snapshot: ${first}, then ${second}`, async () => {
      const backend = await startBackend((req, res) => res.end(`v${backend.requests.length}`));
      const proxy = await startProxy({mode});
      assert.deepEqual(
        [await outcomeOf(proxy, backend.url), await outcomeOf(proxy, backend.url)],
        [first, second],
      );
      assert.equal(snapshotFiles(proxy.cachePath).length, files);
    });
  }

  it('replay, no snapshot: a loud miss, with no connection, look-up or file', async () => {
    const backend = await startBackend((req, res) => res.end());
    const proxy = await startProxy({mode: 'replay'});
    const lookups = [];
    const {lookup} = dns;
    afterTest(() => (dns.lookup = lookup));
    dns.lookup = (name, options, callback) => {
      lookups.push(name);
      (callback ?? options)(new Error('no look-up is expected'));
    };

    const miss = await send(proxy, `${backend.url}/a?b=1`, {method: 'POST', body: 'x'});
    assert.deepEqual([miss.status, miss.headers['x-hcp-error']], [501, 'miss']);
    assert.ok(miss.text.includes(`POST ${backend.url}/a?b=1`), miss.text);
    assert.equal((await get(await secureTunnel(proxy, 'api.test:443'), 'api.test')).status, 501);

    assert.deepEqual([lookups, backend.sockets.size, snapshotFiles(proxy.cachePath)], [[], 0, []]);
    const {misses} = proxy.report();
    assert.deepEqual(
      misses.map(({method, url}) => `${method} ${url}`),
      [`POST ${backend.url}/a?b=1`, 'GET https://api.test/'],
    );
    assert.match(misses[0].message, /record/);
  });

  it('passthrough leaves the folder empty', async () => {
    const backend = await startBackend((req, res) => res.end(Buffer.alloc(400_000, 0xff)));
    const proxy = await startProxy({mode: 'passthrough'});
    assert.equal((await send(proxy, backend.url)).body.length, 400_000);
    assert.deepEqual(filesIn(proxy.cachePath), []);
  });

  it('record asks again after a restart', async () => {
    const {backend, cachePath} = await recorded(0);
    const proxy = await startProxy({cachePath, mode: 'record'});
    await send(proxy, backend.url);
    await proxy.stop();
    await proxy.start();
    assert.equal((await send(proxy, backend.url)).text, 'v3');
  });

  it('lets HCP_MODE override the option', async () => {
    afterTest(() => delete process.env.HCP_MODE);
    process.env.HCP_MODE = 'replay';
    const backend = await startBackend((req, res) => res.end());
    assert.equal((await send(await startProxy({mode: 'record'}), backend.url)).status, 501);
    process.env.HCP_MODE = '';
    assert.equal((await send(await startProxy({mode: 'record'}), backend.url)).status, 200);
  });
});

describe('expiry', () => {
  for (const [name, ttl, expected] of [
    ['milliseconds', HOUR, 'v2'],
    ['zero', 0, 'v2'],
    ['text', '90m', 'v2'],
    ['a function of the request', ({method}) => (method === 'GET' ? '3h' : 0), 'v1'],
    ['Infinity', Infinity, 'v1'],
  ]) {
    it(`takes a ttl of ${name}`, async () => {
      const {backend, cachePath} = await recorded(ttl === Infinity ? 9999 * HOUR : 2 * HOUR);
      assert.equal((await send(await startProxy({cachePath, ttl}), backend.url)).text, expected);
    });
  }

  it('takes no notice of the modification time', async () => {
    const {backend, cachePath} = await recorded(0);
    fs.utimesSync(onlySnapshot({cachePath}), 0, 0);
    assert.equal((await send(await startProxy({cachePath}), backend.url)).text, 'v1');
  });

  for (const [name, fail] of Object.entries({
    'drops the connection': res => res.destroy(),
    'never answers': () => {},
  })) {
    it(`serves the old snapshot and warns when the backend ${name}`, async () => {
      const {backend, cachePath} = await recorded(EXPIRED);
      const before = fs.readFileSync(onlySnapshot({cachePath}), 'utf8');
      backend.fail = fail;
      const proxy = await startProxy({cachePath, timeout: 50});
      assert.equal(await outcomeOf(proxy, backend.url), 'stale v1');
      assert.equal(proxy.report().stale, 1);
      assert.ok(proxy.report().warnings.join().includes(onlySnapshot(proxy)));
      assert.equal(fs.readFileSync(onlySnapshot(proxy), 'utf8'), before);
    });
  }

  it('fails in record mode when the backend is down, and keeps the old snapshot', async () => {
    const {backend, cachePath} = await recorded(0);
    await backend.stop();
    const proxy = await startProxy({cachePath, mode: 'record'});
    assert.equal((await send(proxy, backend.url)).status, 502);
    assert.equal(onlyEntry(proxy).response.content.text, 'v1');
  });
});
