const assert = require('node:assert/strict');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const {devDependencies} = require('../../package.json');
const {requireCommand, requirePython} = require('../clients/support/tools');
const {backendAuthority, serve, startBackend} = require('../support/backend');
const {folderWith, launch} = require('../support/cli');
const {PAGES, blocksOf} = require('../support/manual');
const {ownRoots} = require('../support/setup');
const {MODULES, exec, tarball} = require('./support');

const TUTORIAL = 'docs/tutorial.md';
const TYPE_CHECK = [
  '--noEmit',
  '--strict',
  '--module',
  'nodenext',
  '--target',
  'es2023',
  '--types',
  'node,mocha',
];

const samples = PAGES.flatMap(blocksOf).filter(({language}) => ['js', 'python'].includes(language));

/** With what the manual takes for granted. A sample that names its file must be whole. */
function whole({code, file}) {
  if (file) return code;
  const imports = ['HttpCachingProxy', 'rules'].filter(name => !new RegExp(`import {.*${name}`).test(code));
  const start = "const proxy = new HttpCachingProxy({cachePath: 'snapshots'});\nawait proxy.start();";
  return [
    `import {${imports.join()}} from 'http-caching-proxy';`,
    code.includes('const proxy =') ? '' : start,
    code,
    'await proxy.stop();',
  ].join('\n');
}

async function freePort() {
  const {port, stop} = await serve(net.createServer());
  await stop();
  return port;
}

describe("the manual's samples, from a tarball", () => {
  let project;
  const bin = name => path.join(project, 'node_modules/.bin', name);

  before(() => {
    project = folderWith({'package.json': {private: true}});
    const tools = ['mocha', 'vitest', 'axios', 'undici', '@playwright/test', '@types/node'];
    const packages = [tarball(), '@types/mocha@10', ...tools.map(name => `${name}@${devDependencies[name]}`)];
    exec(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...packages);
  });

  for (const flags of [[], ['--exactOptionalPropertyTypes']]) {
    it(`compile under strict TypeScript ${flags}`, async () => {
      const files = samples
        .filter(({language}) => language === 'js')
        .map(sample => {
          const name = `${sample.place.replace(/\W/g, '-')}.mts`;
          fs.writeFileSync(path.join(project, name), whole(sample));
          return name;
        });
      const args = [...TYPE_CHECK, ...flags, ...files];
      const {stdout} = await launch(path.join(MODULES, '.bin/tsc'), args, {cwd: project}).ended;
      // The test runners' own declarations ask for the DOM's types and more.
      const isOurs = line => /^\S/.test(line) && !/^node_modules\/(?!http-caching-proxy)/.test(line);
      assert.deepEqual(stdout.split('\n').filter(isOurs), []);
    });
  }

  /** How a sample is run, and the other files that it needs. */
  async function runnerOf({code, file = ''}) {
    const playwright = [bin('playwright'), 'test', '--timeout=120000'];
    const use = {launchOptions: {executablePath: requireCommand('chromium')}};
    if (file.endsWith('.py'))
      return {
        command: [
          bin('hcp'),
          'run',
          '--scope-per-test',
          '--',
          requirePython('pytest', 'requests'),
          '-m',
          'pytest',
        ],
      };
    if (file.startsWith('hcp.config'))
      return {command: [bin('hcp'), 'run', '--', 'node', '-e', "fetch('https://api.example.com/')"]};
    if (file.startsWith('playwright.config')) {
      const port = await freePort();
      const app = `require('node:http').createServer((_, res) => res.end()).listen(${port})`;
      const spec = `import {test} from 'http-caching-proxy/playwright';
        test('starts', ({request}) => request.get('http://localhost:${port}'));`;
      const files = {[file]: code.replace('3000', port), 'server.js': app, 'app.spec.mjs': spec};
      return {command: playwright, files};
    }
    if (code.includes('/playwright'))
      return {
        command: playwright,
        files: {'playwright.config.mjs': `export default ${JSON.stringify({use})}`},
      };
    if (code.includes('/vitest')) {
      const config = "export default {test: {setupFiles: ['http-caching-proxy/vitest']}}";
      return {command: [bin('vitest'), 'run'], files: {'vitest.config.mjs': config}};
    }
    if (!file) return {command: [process.execPath, 'sample.mjs']};
    const line = code.includes('new HttpCachingProxy') ? [] : ['--require', 'http-caching-proxy/mocha'];
    return {command: [bin('mocha'), '--timeout', '60000', ...line]};
  }

  for (const sample of samples.filter(({place}) => !place.startsWith(TUTORIAL))) {
    it(`run ${sample.place}, recording and then replaying`, async () => {
      const answer = (req, res) => res.writeHead(req.method === 'POST' ? 201 : 200).end('{"id":42}');
      const backend = await startBackend(answer, {tls: true, host: 'api.example.com'});
      const {command, files} = await runnerOf(sample);
      const cwd = fs.mkdtempSync(path.join(project, 'sample-'));
      const own = {'package.json': {private: true}, [sample.file ?? 'sample.mjs']: whole(sample), ...files};
      fs.cpSync(folderWith(own), cwd, {recursive: true});
      for (const HCP_MODE of ['auto', 'replay']) {
        const env = {
          HCP_MODE,
          BACKEND_PORT: backend.port,
          NODE_EXTRA_CA_CERTS: backendAuthority().info.path,
          NODE_OPTIONS: `--require ${JSON.stringify(require.resolve('./only-the-backend'))}`,
        };
        const {code, stdout, stderr} = await launch(command[0], command.slice(1), {cwd, env}).ended;
        assert.equal(code, 0, stdout + stderr);
        assert.doesNotMatch(stdout + stderr, /No snapshot|Cannot proxy|hcp: warning/);
        await backend.stop();
      }
    });
  }
});

describe('the tutorial', () => {
  const END = '=== the end of a block';

  /** Its files and commands as one script for one shell, which stops at a command that does not do as the page says. */
  function scriptOf(blocks) {
    const steps = blocks.map(({language, code, file}) => {
      if (file) return `mkdir -p ${path.dirname(file)}; cat > ${file} <<'END'\n${code}END`;
      if (language !== 'sh') return `echo '${END}'`;
      // A busy machine may need longer than the page waits.
      return code
        .replace(/^(.*?) *# fails$/m, 'if $1; then exit 1; fi')
        .replace('sleep 2', 'until curl --silent 127.0.0.1:4000; do sleep 0.2; done');
    });
    return ['set -e', 'exec 2>&1', ...steps].join('\n');
  }

  it('goes as it says, from an empty folder', async () => {
    const blocks = blocksOf(TUTORIAL);
    const port = await freePort();
    const onPort = text => text.replaceAll('4000', port);
    const folder = folderWith({'project/.keep': ''});
    fs.copyFileSync(tarball(), path.join(folder, path.basename(tarball())));
    const identity = {NAME: 'test', EMAIL: 'test@example.test'};
    const env = {
      ...ownRoots,
      CI: '',
      NO_COLOR: '1',
      npm_config_prefer_offline: 'true',
      npm_config_audit: 'false',
    };
    for (const role of ['AUTHOR', 'COMMITTER'])
      for (const [field, value] of Object.entries(identity)) env[`GIT_${role}_${field}`] = value;
    const script = `trap 'kill $! 2>/dev/null || true' EXIT\n${onPort(scriptOf(blocks))}`;
    const shell = launch('sh', ['-c', script], {cwd: path.join(folder, 'project'), env});
    const {code, stdout} = await shell.ended;
    assert.equal(code, 0, stdout);

    const printed = stdout.split(END);
    const promised = blocks.filter(({language}) => language === 'text');
    assert.equal(printed.length, promised.length + 1);
    for (const [i, {code: lines, place}] of promised.entries())
      for (const line of onPort(lines).trimEnd().split('\n'))
        assert.ok(printed[i].includes(line), `${place} promises "${line}", but it printed:\n${printed[i]}`);
  });
});
