const assert = require('node:assert/strict');
const {execFile} = require('node:child_process');
const {promisify} = require('node:util');
const {startBackend} = require('../support/backend');
const {tempFolder} = require('../support/files');
const {startProxy} = require('../support/proxy');

/** Runs in a process of its own, since DEBUG is read as the package loads. */
async function scenario(HttpCachingProxy, {options, url, deadUrl, loopbackUrl}) {
  for (let run = 0; run < 2; run++) {
    const proxy = new HttpCachingProxy(options);
    await proxy.start();
    proxy.intercept();
    const request = {method: 'POST', headers: {'X-Hush': 'hush'}, body: 'hush'};
    await (await fetch(`${url}/hush?hush=hush`, request)).text();
    await (await fetch(deadUrl)).text();
    await (await fetch(loopbackUrl)).text();
    await (await fetch(proxy.url.replace(/\/\/.*@/, '//')).catch(() => undefined))?.text();
    await proxy.stop();
  }
}

describe('the debug channels of the rooms that hold connections', () => {
  it('say what happens and why, without hosts, paths, headers or passwords', async () => {
    const backend = await startBackend((req, res) => res.end('hush'), {tls: true, host: 'hush.test'});
    const plain = await startBackend((req, res) => res.end());
    const dead = await startBackend(() => {}, {host: 'hush.test'});
    const next = await startProxy({
      mode: 'passthrough',
      auth: 'hush:hush',
      rules: [{connect: () => 'tunnel'}],
    });
    await dead.stop();
    const options = {
      cachePath: tempFolder(),
      caPath: tempFolder(),
      auth: 'hush:hush',
      loopback: false,
      // With a rule, fetch takes a socket.
      rules: [{}],
      logError: false,
      upstream: {...backend.upstream, proxy: `http://hush:hush@${new URL(next.url).host}`},
    };
    const input = {options, url: backend.url, deadUrl: dead.url, loopbackUrl: plain.url};
    const entry = JSON.stringify(require.resolve('../..'));
    const source = `(${scenario})(require(${entry}).HttpCachingProxy, ${JSON.stringify(input)})`;
    const env = {...process.env, DEBUG: 'hcp:certificates,hcp:upstream,hcp:listeners,hcp:intercept'};
    const {stderr} = await promisify(execFile)(process.execPath, ['-e', source], {env});

    for (const line of [
      'certificates generated a new CA',
      'certificates issuing a leaf, as the host has no usable one on disk',
      'certificates serving a host with its leaf from disk',
      `intercept TLS connection to port ${backend.port}: sent to the proxy, as an HTTP client opened it`,
      `intercept TCP connection to port ${plain.port}: left alone, as it is to loopback`,
      `listeners tunnel to port ${backend.port}: carries http1 inside TLS`,
      'listeners turned away a client',
      `upstream connecting to port ${backend.port} with TLS, through the upstream http: proxy`,
      `upstream POST to port ${backend.port}: answered 200`,
      `upstream no connection to port ${dead.port}`,
    ]) {
      assert.ok(stderr.includes(`hcp:${line}`), `${line} is not in\n${stderr}`);
    }
    assert.doesNotMatch(stderr, new RegExp(`hush|${btoa('hush:hush')}`, 'i'));
  });
});
