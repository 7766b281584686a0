const assert = require('node:assert/strict');
const net = require('node:net');
const {rules} = require('../..');
const {serve, startBackend} = require('../support/backend');
const {folderWith, launch} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {requireCommand} = require('./support/tools');

const hello = (_req, res) => res.end('hello');
const curl = (...args) => launch(requireCommand('curl'), ['-sS', '--fail', ...args]).ended;

describe('ways in and out, with real software', () => {
  it('curl comes in by SOCKS5, TLS and CONNECT, only with the password, and shares one snapshot', async () => {
    const backend = await startBackend(hello, {tls: true, host: 'api.test'});
    const proxy = await startProxy({auth: 'me:pass', upstream: backend.upstream});
    const {host} = new URL(proxy.url);
    const ways = [
      ['--socks5-hostname', host],
      ['--proxy', `https://${host}`, '--proxy-cacert', proxy.ca.path],
      ['--proxy', proxy.url],
    ];
    for (const way of ways) {
      const ask = login => curl(...way, '--proxy-user', login, '--cacert', proxy.ca.path, backend.url);
      assert.equal((await ask('me:pass')).stdout, 'hello', way[1]);
      assert.notEqual((await ask('me:wrong')).code, 0, way[1]);
      await backend.stop();
    }
    assert.equal(snapshotFiles(proxy.cachePath).length, 1);
  });

  it('curl names IPv4 and IPv6 addresses over SOCKS5', async () => {
    const proxy = await startProxy({mode: 'replay', rules: [rules.respond('*', ({url}) => ({body: url}))]});
    for (const url of ['http://127.0.0.2:81/', 'https://[::1]:444/']) {
      assert.equal(
        (await curl('--socks5', new URL(proxy.url).host, '--cacert', proxy.ca.path, url)).stdout,
        url,
      );
    }
  });

  it('records through tinyproxy', async () => {
    const spare = await serve(net.createServer());
    await spare.stop();
    const cwd = folderWith({
      conf: `Port ${spare.port}\nListen 127.0.0.1\nBasicAuth me pass\nLogLevel Info\n`,
    });
    await launch(requireCommand('tinyproxy', 'tinyproxy-bin'), ['-d', '-c', 'conf'], {cwd}).printed(
      /Accepting connections/,
    );
    for (const tls of [false, true]) {
      const backend = await startBackend(hello, {tls});
      const through = login =>
        startProxy({upstream: {ca: backend.upstream.ca, proxy: `http://${login}127.0.0.1:${spare.port}`}});
      assert.equal((await send(await through('me:pass@'), backend.url)).text, 'hello');
      assert.equal((await send(await through(''), backend.url)).status, 502);
    }
  });
});
