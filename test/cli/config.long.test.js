const assert = require('node:assert/strict');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {fetching, folderWith, hcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');

const JSON_TEXT = '{\r\n  "caPath": "clé"\r\n}\r\n';
const BAD_PEM = '-----BEGIN CERTIFICATE-----';
const utf16 = () => Buffer.from(`\ufeff${JSON_TEXT}`, 'utf16le');

describe('the config file', () => {
  for (const [form, files] of Object.entries({
    'CommonJS in .js': {'hcp.config.js': "module.exports = {caPath: 'clé'}"},
    'ESM in .js': {'hcp.config.js': "export default {caPath: 'clé'}", 'package.json': {type: 'module'}},
    'ESM with top-level await': {'hcp.config.mjs': "export default await {caPath: 'clé'}"},
    'compiled ESM': {'hcp.config.cjs': "exports.__esModule = true; exports.default = {caPath: 'clé'}"},
    'a module with unset values': {
      'hcp.config.cjs': "module.exports = {caPath: 'clé', cachePath: undefined}",
    },
    'a module that leaves a timer running': {
      'hcp.config.cjs': "setInterval(() => {}, 1000); exports.caPath = 'clé'",
    },
    'JSON with CRLF': {'hcp.config.json': JSON_TEXT},
    'JSON with a byte-order mark': {'hcp.config.json': `\ufeff${JSON_TEXT}`},
    'JSON in UTF-16LE': {'hcp.config.json': utf16()},
    'JSON in UTF-16BE': {'hcp.config.json': utf16().swap16()},
  })) {
    it(`may be ${form}`, async () => {
      const cwd = folderWith(files);
      const {stdout, stderr} = await hcp(['ca'], {cwd});
      assert.equal(stderr, '');
      assert.equal(path.dirname(stdout), path.join(cwd, 'clé'));
    });
  }

  it('has paths relative to its own folder, and yields to flags', async () => {
    const backend = await startBackend((req, res) => res.end());
    const cwd = folderWith({'test/proxy.json': {cachePath: 'tapes', loopback: true}, 'hcp.config.json': '{'});
    const run = (...flags) =>
      hcp(['run', '--config', 'test/proxy.json', ...flags, ...fetching(backend.url)], {cwd});
    await run();
    await run('--dir', 'other');
    assert.equal(snapshotFiles(path.join(cwd, 'test/tapes')).length, 1);
    assert.equal(snapshotFiles(path.join(cwd, 'other')).length, 1);
    assert.match((await run('--no-loopback')).stderr, /no request/);
  });

  it('is not blamed for a bad flag', async () => {
    const {stderr} = await hcp(['start', '--ttl', 'soon'], {cwd: folderWith({'hcp.config.json': {}})});
    assert.match(stderr, /ttl/);
    assert.doesNotMatch(stderr, /hcp\.config/);
  });

  for (const [fault, files, cause, chosen] of [
    ['two candidates', {'hcp.config.js': '', 'hcp.config.json': {}}, /hcp.config.js and hcp.config.json/],
    ['broken JSON', {'hcp.config.json': '{\n"ttl": x\n}'}, /hcp.config.json: not valid JSON/],
    ['an empty file', {'hcp.config.json': ''}, /hcp.config.json: not valid JSON/],
    ['a legacy code page', {'hcp.config.json': Buffer.from(JSON_TEXT, 'latin1')}, /hcp.config.json: .*UTF-8/],
    ['a list', {'hcp.config.json': []}, /hcp.config.json: must hold an object/],
    ['a syntax error', {'hcp.config.cjs': 'module.exports = {,}'}, /hcp.config.cjs: Unexpected token/],
    ['a failed require', {'hcp.config.cjs': "require('./gone')"}, /hcp.config.cjs: Cannot find module/],
    ['no default export', {'hcp.config.mjs': 'export const ttl = 1'}, /hcp.config.mjs: .*export default/],
    ['a misspelt key', {'hcp.config.json': {cachPath: 'x'}}, /hcp.config.json: .*cachPath/],
    ['a wrong value', {'hcp.config.json': {port: 'eighty'}}, /hcp.config.json: .*port/],
    ['a damaged CA', {'hcp.config.json': {ca: {cert: BAD_PEM, key: BAD_PEM}}}, /hcp.config.json: .*cert/],
    ['a missing file', {}, /gone.json: no such config file/, 'gone.json'],
    ['another format', {'hcp.yaml': 'ttl: 1'}, /hcp.yaml: .*must end in/, 'hcp.yaml'],
  ]) {
    it(`reports ${fault} in one line that names the file`, async () => {
      const flags = chosen ? ['--config', chosen] : [];
      const {code, stderr} = await hcp(['ca', ...flags], {cwd: folderWith(files)});
      assert.equal(code, 2);
      assert.match(stderr, /^hcp: .*\n$/);
      assert.match(stderr, cause);
    });
  }
});
