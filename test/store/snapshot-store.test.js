const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {setTimeout: sleep} = require('node:timers/promises');
const {startBackend} = require('../support/backend');
const {bodyFiles, editHar, filesIn, snapshotFiles, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlySnapshot} = require('../support/snapshots');

const noise = outputLength => createHash('shake256', {outputLength}).digest();
const storedBodies = ({cachePath}) => bodyFiles(cachePath);

/** Requests that come back to back are answered from memory. */
const pause = () => sleep(5);

async function record(body, type = 'text/plain') {
  const backend = await startBackend((req, res) => res.setHeader('Content-Type', type).end(body));
  const proxy = await startProxy();
  assert.ok((await send(proxy, backend.url)).body.equals(Buffer.from(body)));
  return {backend, proxy};
}

describe('keys and file names', () => {
  it('gives each method, URL and body a file of its own, with a portable name', async () => {
    const backend = await startBackend((req, res) => res.end(String(backend.requests.length)));
    const proxy = await startProxy({upstream: {hosts: {'a.test': '127.0.0.1', 'b.test': '127.0.0.1'}}});
    const paths = [
      '/a',
      '/A',
      '/a/',
      '//a',
      '/a?x=1',
      '/a?x=2',
      '/a/b',
      '/a-b',
      '/a%2Fb',
      '/../../up',
      '/CON',
    ];
    const requests = [
      ...[...paths, '/a:*"<>|.', `/${'x'.repeat(400)}1`, `/${'x'.repeat(400)}2`].map(p => [backend.url + p]),
      ...['a.test', 'b.test'].map(host => [`http://${host}:${backend.port}/a`]),
      ...['', 'x', 'y', Buffer.of(0xfe), Buffer.of(0xff)].map(body => [
        `${backend.url}/b`,
        {method: 'POST', body},
      ]),
      [`${backend.url}/b`, {method: 'PUT', body: 'x'}],
    ];
    const assertOwnAnswers = async through => {
      for (const [index, request] of requests.entries()) {
        assert.equal((await send(through, ...request)).text, String(index + 1), request[0]);
      }
    };
    await assertOwnAnswers(proxy);
    await assertValidSnapshots(proxy);
    const names = snapshotFiles(proxy.cachePath).map(file => path.relative(proxy.cachePath, file));
    assert.equal(new Set(names.map(name => name.toLowerCase())).size, requests.length);
    for (const name of names) assert.match(name, /^[\w.-]{1,80}[/\\][\w.-]{1,100}$/);
    await assertOwnAnswers(await replayOf(proxy, backend));
  });

  it('names a file after its host, method and path', async () => {
    const backend = await startBackend((req, res) => res.end(), {host: 'api.test'});
    const proxy = await startProxy({upstream: backend.upstream});
    await send(proxy, `${backend.url}/users/42?full=1`);
    assert.match(onlySnapshot(proxy), /[/\\]api\.test[^/\\]*[/\\]GET-users-42-[0-9a-f]{12}\.har$/);
  });

  it('leaves headers, and the case of the host, out of the key', async () => {
    const backend = await startBackend((req, res) => res.end('ok'), {host: 'api.test'});
    const proxy = await startProxy({upstream: backend.upstream});
    await send(proxy, `${backend.url}/`, {headers: {'User-Agent': 'one'}});
    await send(proxy, `HTTP://API.Test:${backend.port}`, {headers: {'User-Agent': 'two'}});
    assert.deepEqual([backend.requests.length, proxy.report().hits], [1, 1]);
  });

  it('trusts the stored request over the file name', async () => {
    const {backend, proxy} = await record('ok');
    editHar(onlySnapshot(proxy), ({entries: [{request}]}) => {
      request.url += '?edited=1';
      request.queryString = [{name: 'edited', value: '1'}];
    });
    const replay = await replayOf(proxy, backend);
    assert.equal((await send(replay, backend.url)).status, 501);
  });
});

describe('the snapshot folder', () => {
  it('is made when needed, and holds nothing but the snapshot and its git settings', async () => {
    const backend = await startBackend((req, res) => res.end('ok'), {tls: true});
    const proxy = await startProxy({
      cachePath: path.join(tempFolder(), 'a', 'b'),
      upstream: backend.upstream,
    });
    await send(proxy, backend.url);
    await proxy.stop();
    const others = filesIn(proxy.cachePath)
      .filter(file => file !== onlySnapshot(proxy))
      .map(file => path.relative(proxy.cachePath, file))
      .filter(name => !name.startsWith('.local'));
    assert.deepEqual(others, ['.gitattributes', '.gitignore']);
  });

  it('can be emptied while the proxy runs', async () => {
    const {backend, proxy} = await record('ok');
    await send(proxy, backend.url);
    fs.rmSync(proxy.cachePath, {recursive: true});
    await pause();
    assert.equal((await send(proxy, backend.url)).text, 'ok');
    assert.equal(backend.requests.length, 2);
    await assertValidSnapshots(proxy);
  });

  it('can be edited while the proxy runs', async () => {
    const {backend, proxy} = await record('ok');
    await send(proxy, backend.url);
    editHar(onlySnapshot(proxy), log => (log.entries[0].response.content.text = 'edited'));
    await pause();
    assert.equal((await send(proxy, backend.url)).text, 'edited');
  });

  it('keeps a hand edit that comes between two new variants of a file', async () => {
    const backend = await startBackend((req, res) => res.setHeader('Vary', 'X-Id').end(req.headers['x-id']));
    const proxy = await startProxy();
    const ask = async (which, id) => (await send(which, backend.url, {headers: {'X-Id': id}})).text;
    for (const id of 'ab') await ask(proxy, id);
    editHar(onlySnapshot(proxy), log => (log.entries[0].response.content.text = 'edited'));
    await ask(proxy, 'c');
    const replaying = await replayOf(proxy, backend);
    for (const [id, text] of Object.entries({a: 'edited', b: 'b', c: 'c'}))
      assert.equal(await ask(replaying, id), text);
  });

  it('is shared by proxies that record at once', async () => {
    const backend = await startBackend((req, res) => res.end(req.url));
    const cachePath = tempFolder();
    const proxies = await Promise.all([1, 2, 3].map(() => startProxy({cachePath, mode: 'record'})));
    await Promise.all(proxies.flatMap(proxy => ['/a', '/b'].map(name => send(proxy, backend.url + name))));
    assert.equal(snapshotFiles(cachePath).length, 2);
    await assertValidSnapshots({cachePath});
    assert.deepEqual(
      proxies.flatMap(proxy => proxy.report().warnings),
      [],
    );
  });

  it('does not pass for recorded when it cannot be written', async () => {
    const backend = await startBackend((req, res) => res.end('ok'));
    const proxy = await startProxy();
    fs.rmSync(proxy.cachePath, {recursive: true});
    fs.writeFileSync(proxy.cachePath, 'a file in the way');
    await send(proxy, backend.url).catch(() => {});
    const {recorded, errors, warnings} = proxy.report();
    assert.equal(recorded, 0);
    assert.ok(errors + warnings.length > 0);
  });
});

describe('large bodies', () => {
  for (const [name, body, type, inline] of [
    ['binary up to 256 KiB', () => noise(256 * 1024), 'image/png', true],
    ['binary over 256 KiB', () => noise(256 * 1024 + 1), 'image/png', false],
    ['text of 1 MiB', () => 'é\n'.repeat(350_000), 'text/plain', true],
    ['text over 8 MiB', () => 'a'.repeat(8 * 1024 * 1024 + 1), 'text/plain', false],
  ]) {
    it(`keeps ${name} ${inline ? 'in the snapshot' : 'in .bodies'}`, async () => {
      const {backend, proxy} = await record(body(), type);
      await assertValidSnapshots(proxy);
      assert.equal(storedBodies(proxy).length, inline ? 0 : 1);
      assert.equal(fs.statSync(onlySnapshot(proxy)).size > 10_000, inline);
      fs.rmSync(path.join(proxy.cachePath, '.local'), {recursive: true, force: true});
      const replayed = await send(await replayOf(proxy, backend), backend.url);
      assert.ok(replayed.body.equals(Buffer.from(body())));
    });
  }

  it('tells large uploads apart by their last byte', async () => {
    const backend = await startBackend((req, res) => res.end(`${req.body.length} ${req.body.at(-1)}`));
    const proxy = await startProxy();
    const upload = (through, last) =>
      send(through, backend.url, {method: 'PUT', body: Buffer.alloc(9_000_000, 'a').fill(last, 8_999_999)});
    await upload(proxy, 98);
    const replay = await replayOf(proxy, backend);
    assert.equal((await upload(replay, 98)).text, '9000000 98');
    assert.equal((await upload(replay, 99)).status, 501);
  });

  it('names the snapshot whose body is missing', async () => {
    const {backend, proxy} = await record(noise(300_000), 'image/png');
    fs.rmSync(storedBodies(proxy)[0]);
    const got = await send(await replayOf(proxy, backend), backend.url);
    assert.deepEqual([got.status, got.headers['x-hcp-error']], [500, 'snapshot']);
    assert.ok(got.text.includes(path.basename(onlySnapshot(proxy))), got.text);
  });

  it('never completes a response from an altered body', async () => {
    const {backend, proxy} = await record(noise(300_000), 'image/png');
    const [file] = storedBodies(proxy);
    fs.rmSync(file);
    fs.writeFileSync(file, noise(300_000).fill(0, 10, 20));
    const result = await send(await replayOf(proxy, backend), backend.url).then(
      ({headers}) => headers['x-hcp-error'],
      error => error.code,
    );
    assert.ok(['snapshot', 'ECONNRESET'].includes(result), result);
  });
});
