const assert = require('node:assert/strict');
const {createHash, randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {pathToFileURL} = require('node:url');
const {devDependencies, version} = require('../../package.json');
const {startBackend} = require('../support/backend');
const {fetching, folderWith, launch} = require('../support/cli');
const {filesIn, tempFolder} = require('../support/files');
const {CHECKOUT, MODULES, copySources, exec, tarball} = require('./support');

const BODIES = {'/small': Buffer.from('hello'), '/large': randomBytes(2 ** 20)};

function gitUrl() {
  const sources = copySources();
  const settings = ['user.name=test', 'user.email=test@example.test', 'commit.gpgSign=false'];
  const git = (...args) => exec(sources, 'git', ...settings.flatMap(setting => ['-c', setting]), ...args);
  git('init');
  git('add', '.');
  git('commit', '--message', 'Sources');
  return `git+${pathToFileURL(sources)}`;
}

const startTlsBackend = () =>
  startBackend((req, res) => res.end(BODIES[req.url]), {tls: true, host: 'api.test'});

// The backends take their certificates from the checkout's own build.
before(() => exec(CHECKOUT, 'npm', 'run', 'build'));

for (const [source, makeSpecifier] of Object.entries({'a tarball': tarball, 'a git URL': gitUrl})) {
  describe(`the package, installed from ${source}`, () => {
    let project;
    const bin = name => path.join(project, 'node_modules/.bin', name);

    async function succeed(command, args, options) {
      const result = await launch(command, args, {cwd: project, ...options}).ended;
      assert.equal(result.code, 0, result.stdout + result.stderr);
      return result;
    }

    before(() => {
      project = folderWith({'package.json': {name: 'consumer', private: true}});
      fs.cpSync(path.join(__dirname, 'consumer'), project, {recursive: true});
      exec(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', makeSpecifier());
    });

    it('holds the build and the manual, and no sources or tests', () => {
      const files = fs.readdirSync(path.join(project, 'node_modules/http-caching-proxy'));
      const expected = ['LICENSE', 'README.md', 'dist', 'docs', 'package.json'];
      assert.deepEqual(
        files.filter(file => !expected.includes(file)),
        [],
      );
      assert.ok(files.includes('dist') && files.includes('docs'), files.join());
    });

    for (const [loader, args] of Object.entries({
      import: ['import.mjs'],
      require: ['require.cjs'],
      Jest: [path.join(MODULES, 'jest/bin/jest.js')],
    })) {
      it(`records and replays HTTPS through ${loader}`, async () => {
        const backend = await startTlsBackend();
        const cachePath = tempFolder();
        const digests = {};
        for (const [name, body] of Object.entries(BODIES)) {
          digests[backend.url + name] = createHash('sha256').update(body).digest('hex');
        }
        const env = {JOB: JSON.stringify({options: {cachePath, upstream: backend.upstream}, digests})};

        assert.match((await succeed(process.execPath, args, {env})).stdout, /2 recorded, 0 replayed/);
        assert.notDeepEqual(filesIn(path.join(cachePath, '.bodies')), []);
        await backend.stop();
        assert.match((await succeed(process.execPath, args, {env})).stdout, /0 recorded, 2 replayed/);
      });
    }

    it('has types that pass a strict check, from CommonJS and from ESM', async () => {
      fs.copyFileSync(path.join(project, 'types.ts'), path.join(project, 'types.mts'));
      // Only Node's types are lent: the checkout's others would hide a reference that users cannot resolve.
      fs.mkdirSync(path.join(project, 'node_modules/@types'), {recursive: true});
      fs.symlinkSync(path.join(MODULES, '@types/node'), path.join(project, 'node_modules/@types/node'));
      const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
      const {stdout} = await succeed(path.join(MODULES, '.bin/tsc'), [...flags, 'types.ts', 'types.mts']);
      assert.equal(stdout, '');
    });

    it('installs the command under both names', async () => {
      for (const name of ['hcp', 'http-caching-proxy']) {
        assert.equal((await succeed(bin(name), ['--version'])).stdout, `${version}\n`);
      }
    });

    it('records and replays HTTPS through hcp run', async () => {
      const backend = await startTlsBackend();
      const cwd = folderWith({'hcp.config.json': {upstream: backend.upstream}});
      const run = () => succeed(bin('hcp'), ['run', ...fetching(`${backend.url}/small`)], {cwd});
      assert.equal((await run()).stdout, '200 hello\n');
      await backend.stop();
      assert.equal((await run()).stdout, '200 hello\n');
    });
  });
}

describe('the one-line integrations, installed from a tarball', () => {
  let project;

  async function run(folder, [command, ...args], env) {
    const file = command === 'node' ? process.execPath : path.join(project, 'node_modules/.bin', command);
    const options = {cwd: path.join(project, folder), env: {NO_COLOR: '1', CI: 'true', ...env}};
    const {code, stdout, stderr} = await launch(file, args, options).ended;
    assert.equal(code, 0, stdout + stderr);
    return (stdout + stderr).match(/hcp: \d+ replayed, \d+ recorded/g);
  }

  before(() => {
    project = folderWith({'package.json': {name: 'consumer', private: true}});
    fs.cpSync(path.join(CHECKOUT, 'examples'), project, {recursive: true});
    fs.cpSync(path.join(__dirname, 'integrations'), path.join(project, 'integrations'), {recursive: true});
    const tools = ['mocha', 'jest', 'vitest', '@types/node'].map(name => `${name}@${devDependencies[name]}`);
    const packages = [tarball(), ...tools, 'jest-environment-jsdom@30'];
    exec(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  });

  for (const [name, command] of Object.entries({
    mocha: ['mocha', '--require', 'http-caching-proxy/mocha', 'shop.spec.js'],
    'node-test': ['node', '--import', 'http-caching-proxy/node-test', '--test', 'shop.spec.js'],
    jest: ['jest'],
    vitest: ['vitest', 'run'],
  })) {
    it(`replay the ${name} example`, async () => {
      assert.deepEqual(await run(name, command), ['hcp: 4 replayed, 0 recorded']);
    });
  }

  it('reach each file of a Vitest worker without isolation', async () => {
    const folder = path.join(project, 'unisolated');
    fs.cpSync(path.join(project, 'vitest'), folder, {recursive: true});
    fs.copyFileSync(path.join(folder, 'shop.spec.mjs'), path.join(folder, 'unrecorded.spec.mjs'));
    for (const option of ['setupFiles', 'globalSetup']) {
      const config = `export default {test: {${option}: ['http-caching-proxy/vitest']}};`;
      fs.writeFileSync(path.join(folder, 'vitest.config.mjs'), config);
      const {stdout, stderr} = await launch(
        path.join(project, 'node_modules/.bin/vitest'),
        ['run', '--no-isolate', '--maxWorkers=1'],
        {cwd: folder, env: {NO_COLOR: '1'}},
      ).ended;
      assert.match(stdout + stderr, /hcp: 4 replayed, 0 recorded, 2 missed/);
    }
  });

  it("record and replay XMLHttpRequest over HTTPS in Jest's jsdom", async () => {
    const backend = await startBackend(
      (req, res) => res.setHeader('Access-Control-Allow-Origin', '*').end(req.url),
      {tls: true, host: 'api.test'},
    );
    const config = JSON.stringify({upstream: backend.upstream});
    fs.writeFileSync(path.join(project, 'integrations/hcp.config.json'), config);
    const jest = CI => run('integrations', ['jest'], {CI, API: backend.url});
    assert.deepEqual(await jest(''), ['hcp: 0 replayed, 2 recorded']);
    await backend.stop();
    assert.deepEqual(await jest('true'), ['hcp: 2 replayed, 0 recorded']);
  });

  it('have types, from CommonJS and from ESM', () => {
    const cwd = path.join(project, 'integrations');
    fs.copyFileSync(path.join(cwd, 'types.ts'), path.join(cwd, 'types.mts'));
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
    assert.equal(exec(cwd, path.join(MODULES, '.bin/tsc'), ...flags, 'types.ts', 'types.mts'), '');
  });
});
