const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const net = require('node:net');
const path = require('node:path');
const {text} = require('node:stream/consumers');
const tls = require('node:tls');
const axios = require('axios');
const undici = require('undici');
const {interceptProcess} = require('../../dist/intercept/intercept');
const {backendAuthority, serve} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {snapshotFiles, tempFolder} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {bodyOf, fetchText, get, startPair} = require('./support');

const captured = {'http:': http.get, 'https:': https.get};
const transport = url => (url.protocol === 'https:' ? tls : net);

async function dispatch(dispatcher, url) {
  afterTest(() => dispatcher.destroy());
  return (await dispatcher.request({origin: url.origin, path: url.pathname, method: 'GET'})).body.text();
}

const clients = {
  'http(s).get': url => get(url.href),
  'a request without a shared agent': url => get(url.href, {agent: false}),
  'a request with createConnection': url => get(url.href, {createConnection: transport(url).connect}),
  'a reference taken earlier': url => bodyOf(captured[url.protocol](url)),
  'a named ESM import': async url => bodyOf((await import(`node:${url.protocol.slice(0, -1)}`)).get(url)),
  fetch: url => fetchText(url),
  axios: async url => (await axios.get(url.href)).data,
  got: async url => (await import('got')).default(url).text(),
  'an undici Agent': url => dispatch(new undici.Agent(), url),
  'an undici Pool': url => dispatch(new undici.Pool(url.origin), url),
  'an undici Client': url => dispatch(new undici.Client(url.origin), url),
};

describe('intercept()', () => {
  for (const secure of [false, true]) {
    describe(secure ? 'over HTTPS' : 'over HTTP', () => {
      for (const [name, client] of Object.entries(clients)) {
        it(`records and replays ${name}`, async () => {
          const {proxy, backend, url} = await startPair({tls: secure});
          proxy.intercept();
          assert.equal(await client(new URL('/a', url)), '/a');
          await backend.stop();
          assert.equal(await client(new URL('/a', url)), '/a');
          assert.equal(snapshotFiles(proxy.cachePath).length, 1);
        });
      }

      it('routes an IP address', async () => {
        const {proxy, proxied, url} = await startPair({tls: secure, host: '127.0.0.1', loopback: true});
        proxy.intercept();
        assert.deepEqual([await get(`${url}/a`), await fetchText(`${url}/b`)], ['/a', '/b']);
        assert.equal(proxied(), 2);
      });

      it('routes an IPv6 address', async () => {
        const proxy = await startProxy({mode: 'replay', loopback: true});
        const {port} = await serve(net.createServer());
        proxy.intercept();
        const url = `${secure ? 'https' : 'http'}://[::1]:${port}/a`;
        assert.ok((await get(url)).includes(url));
        assert.ok((await fetchText(url)).includes(url));
      });

      it('serves a client that is also pointed at the proxy', async () => {
        const {proxy, url} = await startPair({tls: secure, loopback: true});
        proxy.intercept();
        assert.equal(await dispatch(new undici.ProxyAgent(proxy.url), new URL('/a', url)), '/a');
        const setting = {protocol: 'http', host: 'localhost', port: new URL(proxy.url).port};
        assert.equal((await axios.get(`${url}/b`, {proxy: setting})).data, '/b');
      });

      it('keeps time-outs and abort signals working', async () => {
        const {proxy, url} = await startPair({tls: secure, handler: () => {}});
        proxy.intercept();
        const request = (secure ? https : http).get(url, {timeout: 30, agent: false});
        await once(request, 'timeout');
        await once(request.destroy(), 'error');
        await assert.rejects(get(url, {signal: AbortSignal.timeout(30)}), {name: 'AbortError'});
      });

      it('fails the request when the proxy is gone', async () => {
        const {proxy, url} = await startPair({tls: secure});
        const {url: proxyUrl, ca} = proxy;
        await proxy.stop();
        afterTest(interceptProcess({proxyUrl, caCert: () => ca.cert, loopback: false}));
        await assert.rejects(get(url), {code: 'ECONNREFUSED'});
        await assert.rejects(fetch(url), error => error.cause.code === 'ECONNREFUSED');
      });

      it('opens a tunnel for http2.connect', async () => {
        const listener = await serve(net.createServer());
        const {ca} = await startProxy();
        const proxyUrl = `http://127.0.0.1:${listener.port}`;
        afterTest(interceptProcess({proxyUrl, caCert: () => ca.cert, loopback: false}));
        const session = http2.connect(secure ? 'https://bücher.test' : 'http://bücher.test');
        afterTest(() => session.destroy());
        const [socket] = await once(listener.server, 'connection');
        const [head] = await once(socket, 'data');
        assert.equal(`${head}`.split('\r\n')[0], `CONNECT xn--bcher-kva.test:${secure ? 443 : 80} HTTP/1.1`);
      });
    });
  }

  it('still checks the certificate against the target', async () => {
    const {proxy, url} = await startPair({tls: true});
    proxy.intercept();
    const checkServerIdentity = host => new Error(`refused ${host}`);
    await assert.rejects(get(url, {checkServerIdentity}), {message: 'refused api.test'});
  });

  it('trusts the CA when a client starts TLS on a socket of its own', async () => {
    const {proxy, url} = await startPair({tls: true});
    proxy.intercept();
    const createConnection = options => tls.connect({socket: net.connect(options), servername: options.host});
    assert.equal(await get(`${url}/a`, {createConnection}), '/a');
  });

  it('asks for no CA until TLS is used', async () => {
    const {proxy, url} = await startPair();
    afterTest(interceptProcess({proxyUrl: proxy.url, caCert: assert.fail, loopback: false}));
    assert.equal(await get(`${url}/a`), '/a');
  });

  describe('leaves alone', () => {
    it('loopback, by default', async () => {
      const {proxy, proxied, backend} = await startPair();
      proxy.intercept();
      for (const host of ['127.0.0.1', 'localhost']) {
        assert.equal(await get(`http://${host}:${backend.port}/a`), '/a');
        assert.equal(await fetchText(`http://${host}:${backend.port}/a`), '/a');
      }
      assert.equal(proxied(), 0);
    });

    it('raw TCP and TLS, even when opened in the same tick as a request', async () => {
      const authority = backendAuthority();
      const greet = socket => socket.end('220 ready');
      const plain = await serve(net.createServer(greet));
      const secure = await serve(tls.createServer(authority.issue('127.0.0.1'), greet));
      const {proxy, url} = await startPair({loopback: true});
      proxy.intercept();
      const answers = await Promise.all([
        dispatch(new undici.Client(url), new URL('/a', url)),
        get(`${url}/b`),
        text(net.connect(plain.port, '127.0.0.1')),
        text(tls.connect(secure.port, '127.0.0.1', {ca: authority.info.cert})),
      ]);
      assert.deepEqual(answers, ['/a', '/b', '220 ready', '220 ready']);
    });

    it('Unix sockets', async function () {
      if (process.platform === 'win32') this.skip();
      const socketPath = path.join(tempFolder(), 's');
      const server = http.createServer((req, res) => res.end('local'));
      await once(server.listen(socketPath), 'listening');
      afterTest(() => server.close().closeAllConnections());
      (await startProxy({mode: 'replay', loopback: true})).intercept();
      assert.equal(await get('http://api.test/', {socketPath}), 'local');
      assert.equal(
        await dispatch(new undici.Agent({connect: {socketPath}}), new URL('http://api.test')),
        'local',
      );
    });
  });

  describe('undoing', () => {
    const methods = () => [net.Socket.prototype.connect, tls.connect, http.request, https.get, http2.connect];

    it('puts Node back as it was, through the undo or stop()', async () => {
      const before = methods();
      const proxy = await startProxy();
      const undo = proxy.intercept();
      assert.notDeepEqual(methods(), before);
      undo();
      undo();
      assert.deepEqual(methods(), before);
      proxy.intercept();
      await proxy.stop();
      assert.deepEqual(methods(), before);
      assert.equal((await import('node:tls')).connect, tls.connect);
    });

    it('lets the latest proxy win, and undoes in any order', async () => {
      const {proxy: first, url} = await startPair({host: '127.0.0.1', loopback: true});
      const proxies = [first, await startProxy({loopback: true}), await startProxy({loopback: true})];
      const undos = proxies.map(proxy => proxy.intercept());
      const recordedAfter = async name => {
        await Promise.all([get(`${url}/get-${name}`), fetchText(`${url}/fetch-${name}`)]);
        return proxies.map(proxy => proxy.report().recorded);
      };
      assert.deepEqual(await recordedAfter('a'), [0, 0, 2]);
      undos[1]();
      assert.deepEqual(await recordedAfter('b'), [0, 0, 4]);
      undos[2]();
      assert.deepEqual(await recordedAfter('c'), [2, 0, 4]);
      undos[0]();
      assert.deepEqual(await recordedAfter('d'), [2, 0, 4]);
    });
  });
});
