const assert = require('node:assert/strict');
const https = require('node:https');
const {generateCa} = require('../..');
const {backendAuthority, serve, startBackend} = require('../support/backend');
const {fetching, folderWith, hcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');

const hello = (_req, res) => res.end('hello');

describe('ways out', () => {
  for (const scheme of ['http', 'https', 'socks5']) {
    for (const tls of [false, true]) {
      it(`reaches an ${tls ? 'HTTPS' : 'HTTP'} backend through a ${scheme} proxy with a password`, async () => {
        const backend = await startBackend(hello, {tls, host: 'api.test'});
        const next = await startProxy({mode: 'passthrough', auth: 'me:p@ss', upstream: backend.upstream});
        const through = password =>
          startProxy({
            upstream: {ca: next.ca.cert, proxy: next.url.replace('http://', `${scheme}://me:${password}@`)},
          });
        assert.equal((await send(await through('p%40ss'), backend.url)).text, 'hello');
        assert.equal(backend.requests[0].headers['proxy-authorization'], undefined);
        const refused = await through('wrong-one');
        const {status, text} = await send(refused, backend.url);
        assert.deepEqual(
          [status, /refused/.test(text), /wrong-one/.test(text), snapshotFiles(refused.cachePath)],
          [502, true, false, []],
        );
      });
    }
  }

  it('connects from the address chosen for a request', async function () {
    if (process.platform === 'darwin') this.skip();
    const backend = await startBackend((req, res) => res.end(req.socket.remoteAddress));
    const proxy = await startProxy({upstream: {localAddress: request => `127.0.0.${request.path.slice(1)}`}});
    for (const last of [2, 3])
      assert.equal((await send(proxy, `${backend.url}/${last}`)).text, `127.0.0.${last}`);
  });

  it('shows a client certificate', async () => {
    const options = {...backendAuthority().issue('127.0.0.1'), requestCert: true, rejectUnauthorized: false};
    const {port} = await serve(
      https.createServer(options, (req, res) => res.end(req.socket.getPeerCertificate().subject.CN)),
    );
    const {cert, key} = generateCa({commonName: 'the client'});
    const proxy = await startProxy({upstream: {cert, key, ca: backendAuthority().info.cert}});
    assert.equal((await send(proxy, `https://127.0.0.1:${port}/`)).text, 'the client');
  });

  it('refuses a request that would loop back, under any name', async () => {
    const proxy = await startProxy({upstream: {hosts: {'me.test': '127.0.0.1'}}});
    assert.match((await send(proxy, proxy.url.replace('127.0.0.1', 'me.test'))).text, /would loop back/);
  });

  it("hcp run chains to its environment's proxy, but not for NO_PROXY", async () => {
    const backend = await startBackend(hello, {host: 'near.test'});
    const next = await startProxy({mode: 'replay', rules: [{request: () => ({body: 'chained'})}]});
    const cwd = folderWith({'hcp.config.json': {upstream: backend.upstream}});
    const env = {HTTP_PROXY: next.url, NO_PROXY: '10.0.0.0/8, .near.test'};
    assert.equal(
      (await hcp(['run', ...fetching('http://far.test/', backend.url)], {cwd, env})).stdout,
      '200 chained\n200 hello\n',
    );
  });
});
