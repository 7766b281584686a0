const assert = require('node:assert/strict');
const fs = require('node:fs');
const {startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {secureTunnel} = require('../support/tunnel');

const hello = (_req, res) => res.end('hello');

describe('auth', () => {
  it('guards tunnels and the reverse proxy, admits intercept(), and is not stored', async () => {
    const backend = await startBackend(hello, {tls: true, host: 'api.test'});
    const proxy = await startProxy({
      auth: async (user, password) => user + password === 'mepass',
      target: backend.url,
      upstream: backend.upstream,
    });
    await assert.rejects(secureTunnel(proxy, 'api.test:443'), {actual: 407});
    await assert.rejects(fetch(proxy.url));
    assert.equal(
      (await fetch(proxy.url, {headers: {Authorization: `Basic ${btoa('me:pass')}`}})).status,
      200,
    );
    proxy.intercept();
    assert.equal(await (await fetch(`${backend.url}/b`)).text(), 'hello');
    for (const file of snapshotFiles(proxy.cachePath))
      assert.doesNotMatch(fs.readFileSync(file, 'utf8'), /authorization/i);
  });

  it('is needed beyond loopback', () =>
    assert.rejects(startProxy({host: '0.0.0.0'}), /"auth" too, or "allowRemote"/));
});
