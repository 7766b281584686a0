const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

// Tests must not see the developer's own CA, proxy settings or mode.
const root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-test-')));
process.env.HCP_TEST_ROOT = root;
process.env.XDG_STATE_HOME = path.join(root, 'state');
for (const name of Object.keys(process.env)) {
  if (/^((https?|all|no)_proxy|HCP_MODE)$/i.test(name)) delete process.env[name];
}
// Each Node child would parse these at launch. Only npm, in the package suite, has a use for them.
exports.extraRoots = process.env.NODE_EXTRA_CA_CERTS;
delete process.env.NODE_EXTRA_CA_CERTS;
process.on('exit', () => fs.rmSync(root, {recursive: true, force: true}));

exports.mochaHooks = {afterEach: require('./cleanup').runCleanups};
