const assert = require('node:assert/strict');
const path = require('node:path');
const {startBackend} = require('../../support/backend');
const {hcp, launch, launchHcp} = require('../../support/cli');
const {snapshotFiles, tempFolder} = require('../../support/files');

const itOnPosix = process.platform === 'win32' ? it.skip : it;

describe('hcp start', () => {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    itOnPosix(`serves a --target until ${signal}, then sums up`, async () => {
      const backend = await startBackend((req, res) => res.end(req.url));
      const dir = tempFolder();
      const {child, printed, ended} = launchHcp(['start', '--dir', dir, '--target', backend.url]);
      const [, url] = await printed(/^# Listening on (\S+)\n/);
      assert.equal(await (await fetch(`${url}/users`)).text(), '/users');

      child.kill(signal);
      const {code, stderr} = await ended;
      assert.deepEqual({code, stderr}, {code: 0, stderr: 'hcp: 0 replayed, 1 recorded\n'});
      assert.equal(snapshotFiles(dir).length, 1);
    });
  }

  itOnPosix('prints variables that a shell can source', async () => {
    const state = path.join(tempFolder(), "it's $HOME");
    const {printed} = launchHcp(['start'], {env: {XDG_STATE_HOME: state}});
    const [script, url] = await printed(/^# Listening on (\S+)\n[^]*\n$/);
    const {stdout} = await launch('sh', ['-c', `${script}echo "$https_proxy"; echo "$SSL_CERT_FILE"`]).ended;
    const [proxyUrl, bundle] = stdout.split('\n');
    assert.equal(proxyUrl, url);
    assert.ok(bundle.startsWith(state), bundle);
  });

  it('says so when the port is taken', async () => {
    const {port} = await startBackend(() => {});
    const {code, stderr} = await hcp(['start', '--host', '127.0.0.1', '--port', String(port)]);
    assert.equal(code, 1);
    assert.match(stderr, new RegExp(`^hcp: .*${port}: it is in use.*\n$`));
  });
});
