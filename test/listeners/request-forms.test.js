const assert = require('node:assert/strict');
const {setTimeout: sleep} = require('node:timers/promises');
const {ownCa} = require('../certificates/own-ca');
const {backendAuthority, startBackend} = require('../support/backend');
const {snapshotFiles, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlyEntry} = require('../support/snapshots');
const {get, secureTunnel, tunnel} = require('../support/tunnel');
const {ask, dial, message} = require('../support/wire');

const absolute = (proxy, url) => ask(proxy, message([`GET ${url.href} HTTP/1.1`, `Host: ${url.host}`]));
const through = connect => async (proxy, url) => get(await connect(proxy, url.host), url.host, url.pathname);
const echoPath = (req, res) => res.end(req.url);

describe('request forms', () => {
  for (const [name, tls, recordBy, replayBy] of [
    ['absolute http://', false, absolute, through(tunnel)],
    ['CONNECT then plain HTTP', false, through(tunnel), absolute],
    ['absolute https://', true, absolute, through(secureTunnel)],
    ['CONNECT then TLS', true, through(secureTunnel), absolute],
  ]) {
    for (const host of ['api.test', '127.0.0.1']) {
      it(`records ${name} to ${host}, and replays it to either form`, async () => {
        const backend = await startBackend(echoPath, {tls, host});
        const proxy = await startProxy({upstream: backend.upstream});
        const url = new URL('/a/b', backend.url);
        assert.equal((await recordBy(proxy, url)).body, '/a/b');
        assert.equal(onlyEntry(proxy).request.url, url.href);
        await assertValidSnapshots(proxy);
        const replay = await replayOf(proxy, backend);
        assert.equal((await recordBy(replay, url)).body, '/a/b');
        assert.equal((await replayBy(replay, url)).body, '/a/b');
      });
    }
  }

  it('spells a URL the same way in every form', async () => {
    const proxy = await startProxy({mode: 'replay'});
    const seen = [];
    proxy.on('exchange', ({url}) => seen.push(url));
    await send(proxy, 'https://API.test:443/a');
    await get(await secureTunnel(proxy, 'api.test:443'), 'api.test:443', '/a');
    await send(proxy, 'http://api.test:80/a');
    await get(await tunnel(proxy, 'API.test:80'), 'api.test', '/a');
    await get(await tunnel(proxy, '[::1]:8080'), '[::1]:8080', '/a');
    await proxy.stop();
    const [secure, plain] = ['https://api.test/a', 'http://api.test/a'];
    assert.deepEqual(seen, [secure, secure, plain, plain, 'http://[::1]:8080/a']);
  });

  it('does not answer http:// from the snapshot of https://', async () => {
    const backend = await startBackend(echoPath, {tls: true});
    const proxy = await startProxy({upstream: backend.upstream});
    await send(proxy, backend.url);
    assert.equal(
      (await send(await replayOf(proxy, backend), backend.url.replace('https', 'http'))).status,
      501,
    );
  });

  it('keeps tunnels to different hosts apart, over many requests', async () => {
    const backends = await Promise.all(
      ['a.test', 'b.test'].map(host =>
        startBackend((req, res) => res.end(host + req.url), {tls: true, host}),
      ),
    );
    const hosts = {'a.test': '127.0.0.1', 'b.test': '127.0.0.1'};
    const proxy = await startProxy({upstream: {...backends[0].upstream, hosts}});
    await Promise.all(
      backends.map(async ({url}) => {
        const {host, hostname} = new URL(url);
        const client = await secureTunnel(proxy, host);
        for (const path of ['/1', '//2', '/1'])
          assert.equal((await get(client, host, path)).body, hostname + path);
      }),
    );
    assert.equal(snapshotFiles(proxy.cachePath).length, 4);
  });

  it('reads a request sent in the same packet as its CONNECT', async () => {
    const [backend, proxy] = await Promise.all([startBackend(echoPath), startProxy()]);
    const {host} = new URL(backend.url);
    const client = await dial(proxy);
    client.write(message([`CONNECT ${host} HTTP/1.1`]) + message(['GET /eager HTTP/1.1', `Host: ${host}`]));
    assert.equal((await client.read({headOnly: true})).status, 200);
    assert.equal((await client.read()).body, '/eager');
  });

  it('keeps OPTIONS * apart from OPTIONS /', async () => {
    const [backend, proxy] = await Promise.all([startBackend(echoPath), startProxy()]);
    const {host} = new URL(backend.url);
    async function assertEchoed(via) {
      const client = await tunnel(via, host);
      for (const path of ['*', '/', '/*']) {
        client.write(message([`OPTIONS ${path} HTTP/1.1`, `Host: ${host}`]));
        assert.equal((await client.read()).body, path);
      }
    }
    await assertEchoed(proxy);
    await assertValidSnapshots(proxy);
    await assertEchoed(await replayOf(proxy, backend));
  });

  it('answers pipelined requests in order', async () => {
    const backend = await startBackend((req, res) =>
      setTimeout(echoPath, req.url === '/slow' ? 40 : 0, req, res),
    );
    const client = await dial(await startProxy());
    const paths = ['/slow', '/quick', '/slow'];
    client.write(paths.map(path => message([`GET ${backend.url}${path} HTTP/1.1`, 'Host: x'])).join(''));
    for (const path of paths) assert.equal((await client.read()).body, path);
  });

  it('answers a request that merely offers an upgrade, as curl --http2 does', async () => {
    const [backend, proxy] = await Promise.all([startBackend(echoPath), startProxy()]);
    const headers = {Connection: 'Upgrade, HTTP2-Settings', Upgrade: 'h2c', 'HTTP2-Settings': 'AAMAAABk'};
    assert.equal((await send(proxy, `${backend.url}/offer`, {headers})).text, '/offer');
  });
});

describe('requests that cannot be proxied', () => {
  for (const [name, start] of [
    ['a path with no target', 'GET /path HTTP/1.1'],
    ['another scheme', 'GET ftp://api.test/ HTTP/1.1'],
    ['a port out of range', 'GET http://api.test:99999/ HTTP/1.1'],
    ['a URL without a host', 'GET http:///path HTTP/1.1'],
    ['a CONNECT to a port out of range', 'CONNECT api.test:99999 HTTP/1.1'],
    ['bytes that are not HTTP', '\x01\x02 nonsense'],
  ]) {
    it(`answers 400 to ${name}, and carries on`, async () => {
      const proxy = await startProxy({mode: 'replay'});
      assert.equal((await ask(proxy, message([start, 'Host: api.test']))).status, 400);
      assert.equal((await send(proxy, 'http://api.test/')).status, 501);
    });
  }

  it('does not loop on a request for its own address', async () => {
    const proxy = await startProxy();
    assert.ok((await send(proxy, `${proxy.url}/`)).status >= 400);
  });

  it('carries on after tunnels are reset', async () => {
    const proxy = await startProxy({mode: 'replay'});
    (await tunnel(proxy, 'api.test:443')).socket.resetAndDestroy();
    const halfway = await tunnel(proxy, 'api.test:443');
    halfway.write('\x16\x03\x01');
    halfway.socket.resetAndDestroy();
    assert.equal((await get(await secureTunnel(proxy, 'api.test:443'), 'api.test')).status, 501);
  });
});

describe("the proxy's certificate", () => {
  it("is signed by the user's own CA when one is given", async () => {
    const {cert, key} = ownCa({type: 'rsa'});
    const proxy = await startProxy({mode: 'replay', ca: {cert, key}});
    const client = await secureTunnel(proxy, 'api.test:443', {ca: cert});
    assert.equal((await get(client, 'api.test')).status, 501);
  });

  it('follows SNI rather than the CONNECT address', async () => {
    const proxy = await startProxy({mode: 'replay', caPath: tempFolder()});
    const {socket} = await secureTunnel(proxy, '127.0.0.1:443', {servername: 'api.test'});
    assert.equal(socket.getPeerCertificate().subjectaltname, 'DNS:api.test');
  });

  it('comes with a hint when a client rejects it', async () => {
    const proxy = await startProxy({mode: 'replay'});
    const options = {ca: backendAuthority().info.cert};
    await assert.rejects(secureTunnel(proxy, 'api.test:443', options), /certificate/);
    for (let tries = 0; tries < 200 && proxy.report().warnings.length === 0; tries++) await sleep(10);
    const [hint] = proxy.report().warnings;
    assert.match(hint, /api\.test[^]*trust/i);
    assert.ok(hint.includes(proxy.ca.path), hint);
  });

  it('comes with no hint for a client that accepts it', async () => {
    const backend = await startBackend(echoPath, {tls: true});
    const proxy = await startProxy({upstream: backend.upstream});
    const {host} = new URL(backend.url);
    await get(await secureTunnel(proxy, host), host);
    await tunnel(proxy, host);
    await proxy.stop();
    assert.deepEqual(proxy.report().warnings, []);
  });
});
