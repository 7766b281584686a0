const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const path = require('node:path');
const {text} = require('node:stream/consumers');
const undici = require('undici');
const {startBackend} = require('./support/backend');
const {afterTest} = require('./support/cleanup');
const {readHar, snapshotFiles} = require('./support/files');
const {send, startProxy} = require('./support/proxy');
const {sleep} = require('./support/waiting');
const {counter, startStage} = require('./timeline/support');

const scopesIn = folder =>
  snapshotFiles(folder).map(file => path.relative(folder, file).split(path.sep).slice(0, -2).join('/'));

const get = async (client, url, options) => text((await once(client.get(url, options), 'response'))[0]);

/** Each makes a client whose requests share few connections, and gives the way to send one. */
const CLIENTS = {
  'http with one socket': () => {
    const agent = new http.Agent({keepAlive: true, maxSockets: 1});
    afterTest(() => agent.destroy());
    return url => get(http, url.replace('https', 'http'), {agent});
  },
  'https with two sockets': () => {
    const agent = new https.Agent({keepAlive: true, maxSockets: 2});
    afterTest(() => agent.destroy());
    return url => get(https, url, {agent});
  },
  fetch: () => async url => (await fetch(url)).text(),
  'an undici pool of one connection': () => {
    const dispatcher = new undici.Agent({connections: 1});
    afterTest(() => dispatcher.destroy());
    return async url => (await undici.request(url, {dispatcher})).body.text();
  },
  'undici over HTTP/2': () => {
    const dispatcher = new undici.Agent({connections: 1, allowH2: true});
    const ask = async url => (await undici.request(url, {dispatcher})).body.text();
    return Object.assign(ask, {close: () => dispatcher.close()});
  },
  'one HTTP/2 session': () => {
    let session;
    afterTest(() => session.destroy());
    return url =>
      text(
        (session ??= http2.connect(new URL(url).origin).on('error', () => {})).request({':path': '/count'}),
      );
  },
};

describe('proxy.withScope()', () => {
  for (const [name, makeClient] of Object.entries(CLIENTS)) {
    it(`tells equal requests apart on ${name}`, async () => {
      const backend = await startBackend(counter(), {tls: !name.startsWith('http with'), host: 'api.test'});
      const names = ['a', 'b', 'c', 'd'];
      const run = async (proxy, order) => {
        proxy.intercept();
        const ask = makeClient();
        const twice = async () => [await ask(`${backend.url}/count`), await ask(`${backend.url}/count`)];
        const seen = await Promise.all(order.map(async one => [one, await proxy.withScope(one, twice)]));
        await ask.close?.();
        await proxy.stop();
        return Object.fromEntries(seen);
      };
      const recorder = await startProxy({upstream: backend.upstream});
      const recorded = await run(recorder, names);
      assert.deepEqual(
        [scopesIn(recorder.cachePath), new Set(Object.values(recorded).flat()).size],
        [names, 8],
      );
      await backend.stop();
      assert.deepEqual(
        await run(await startProxy({cachePath: recorder.cachePath, mode: 'replay'}), names.toReversed()),
        recorded,
      );
    });
  }

  it('returns what its function does, nests, covers timers, and goes on where the scope was', async () => {
    const stage = await startStage(counter());
    const program = async (ask, proxy) => {
      const later = proxy.withScope('a', () => sleep(5).then(() => ask('GET /count')));
      const inner = await proxy.withScope('a', () => proxy.withScope('b', () => ask('GET /count')));
      return [
        inner,
        await later,
        await proxy.withScope('a', () => ask('GET /count')),
        await ask('GET /count'),
        proxy.withScope('a', () => 7),
      ];
    };
    const {seen} = await stage.run(program);
    assert.deepEqual([new Set(seen).size, scopesIn(stage.cachePath).sort()], [5, ['', 'a', 'b']]);
    assert.deepEqual((await stage.replay(program)).seen, seen);
  });

  it('adds nothing to a request that does not go to the proxy', async () => {
    const backend = await startBackend((req, res) => res.end(Object.keys(req.headers).join()));
    const proxy = await startProxy();
    proxy.intercept();
    assert.equal(await proxy.withScope('a', () => get(http, backend.url)), 'host,connection');
  });
});

describe('proxy.forScope()', () => {
  it('gives an address and variables whose requests use that scope', async () => {
    const stage = await startStage(counter(), {scope: 'other'});
    const program = async (ask, proxy) => {
      const [a, b] = [proxy.forScope('a'), proxy.forScope('b')];
      assert.deepEqual(
        [proxy.forScope('a').url, a.env.HTTPS_PROXY, b.env.HCP_PROXY_URL],
        [a.url, a.url, b.url],
      );
      const count = async way => (await send(way, 'http://api.test/count')).text;
      return [
        await count(a),
        await proxy.withScope('c', () => count(b)),
        await count(a),
        await ask('GET /count'),
      ];
    };
    assert.deepEqual((await stage.run(program)).seen, ['1', '2', '3', '4']);
    assert.deepEqual(scopesIn(stage.cachePath), ['a', 'b', 'other']);
    assert.deepEqual((await stage.replay(program)).seen, ['1', '2', '3', '4']);
  });

  it('is a reverse proxy too, and closes with the proxy', async () => {
    const backend = await startBackend(counter());
    const proxy = await startProxy({target: backend.url});
    const {url} = proxy.forScope('a');
    assert.equal(await get(http, url), '1');
    await proxy.stop();
    assert.deepEqual(scopesIn(proxy.cachePath), ['a']);
    await assert.rejects(get(http, url, {agent: false}), {code: 'ECONNREFUSED'});
    assert.throws(() => proxy.forScope('a'), /forScope\(\) needs a running proxy/);
  });
});

describe('the header X-Hcp-Scope', () => {
  it('names the scope, and is neither forwarded nor stored', async () => {
    const stage = await startStage(counter(), {scope: 'other'});
    const inScope = name => ['GET /count', {headers: {'X-Hcp-Scope': name}}];
    const program = async (ask, proxy) => [
      ...(await ask.each(inScope('a'), inScope('caf%C3%A9'), inScope('a'))),
      await proxy.withScope('café', () => ask('GET /count')),
    ];
    assert.deepEqual((await stage.run(program)).seen, ['1', '2', '3', '4']);
    assert.equal(scopesIn(stage.cachePath).length, 2);
    const headers = [
      stage.backend.requests.map(({rawHeaders}) => rawHeaders),
      snapshotFiles(stage.cachePath).map(readHar),
    ];
    assert.doesNotMatch(JSON.stringify(headers), /hcp-scope/i);
    assert.deepEqual((await stage.replay(program)).seen, ['1', '2', '3', '4']);
  });
});
