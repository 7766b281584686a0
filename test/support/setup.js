// Mocha loads this in its main process, and then in each worker of a parallel run.
const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

// A worker is killed too soon to clean up, so its folder lies in that of the main process.
const outer = process.env.HCP_TEST_ROOT;
const root = fs.realpathSync(fs.mkdtempSync(path.join(outer ?? os.tmpdir(), 'hcp-test-')));
process.env.HCP_TEST_ROOT = root;
if (!outer) {
  // A test of permissions reaches its folder as another user.
  fs.chmodSync(root, 0o711);
  process.on('exit', () => fs.rmSync(root, {recursive: true, force: true}));
}

// Tests must not see the developer's own CA, proxy settings or mode.
process.env.XDG_STATE_HOME = path.join(root, 'state');
for (const name of Object.keys(process.env)) {
  if (/^((https?|all|no)_proxy|HCP_MODE)$/i.test(name)) delete process.env[name];
}

// Child processes would parse these roots at every launch. Only npm, in the package suite, needs them.
const NAMES_ROOTS = /^(NODE_EXTRA_CA_CERTS|SSL_CERT_FILE|PIP_CERT|\w+_(CA_BUNDLE|CAINFO|ROOTS_FILE_PATH))$/;
exports.ownRoots = Object.fromEntries(Object.entries(process.env).filter(([name]) => NAMES_ROOTS.test(name)));
for (const name of Object.keys(exports.ownRoots)) delete process.env[name];

exports.mochaHooks = {afterEach: require('./cleanup').runCleanups};
