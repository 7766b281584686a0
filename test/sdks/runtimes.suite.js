const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {folderWith, hcp, launch} = require('../support/cli');

const ROOT = path.join(__dirname, '../..');
const env = {DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1', NO_COLOR: '1'};

/** Without their install scripts, the programs stay in the packages for this platform. */
function programIn(scope, file) {
  const folder = path.join(__dirname, 'node_modules', scope);
  const program = path.join(folder, fs.readdirSync(folder)[0], file);
  fs.chmodSync(program, 0o755);
  return program;
}
const [bun, deno] = [programIn('@oven', 'bin/bun'), programIn('@deno', 'deno')];

const fetchScript = url => `console.log(await (await fetch('${url}/fetch')).text());`;
const getScript = url =>
  `(await import('node:${url.split(':')[0]}')).get('${url}/get', response => response.on('data', data => console.log(String(data))));`;

async function recordAndReplay(command, tls, scripts, expected) {
  const {url, upstream, stop} = await startBackend((req, res) => res.end(req.url), {tls});
  const cwd = folderWith({
    'client.mjs': scripts.map(script => script(url)).join('\n'),
    'hcp.config.json': {upstream, loopback: true},
  });
  for (const mode of ['auto', 'replay']) {
    const {stdout, stderr} = await hcp(['run', '--mode', mode, '--', ...command, 'client.mjs'], {cwd, env});
    assert.equal(stdout, expected, stderr);
    assert.doesNotMatch(stderr, /warning/);
    await stop();
  }
}

for (const [name, command] of Object.entries({Bun: [bun, 'run'], Deno: [deno, 'run', '-A']})) {
  describe(name, () => {
    for (const tls of [false, true]) {
      it(`is a client of hcp run over ${tls ? 'HTTPS' : 'HTTP'}`, () =>
        recordAndReplay(command, tls, [fetchScript, getScript], '/fetch\n/get\n'));
    }

    it('reads a good CA, but is refused as a host', async () => {
      const source = `const hcp = require(${JSON.stringify(ROOT)});
        console.log(hcp.loadOrCreateCa().spki.length);
        new hcp.HttpCachingProxy({cachePath: 'snapshots'});`;
      const cwd = folderWith({'host.cjs': source});
      const {stdout, stderr} = await launch(command[0], [...command.slice(1), 'host.cjs'], {cwd, env}).ended;
      assert.equal(stdout, '44\n', stderr);
      assert.match(stderr, new RegExp(`cannot run inside ${name}.*hcp run`));
    });
  });
}

describe('Deno with --allow-net alone', () => {
  const command = [deno, 'run', '--allow-net'];

  it('has its fetch recorded and replayed', () => recordAndReplay(command, true, [fetchScript], '/fetch\n'));

  it('warns that node:http goes past the proxy', async () => {
    const {url} = await startBackend((req, res) => res.end());
    const cwd = folderWith({'client.mjs': getScript(url)});
    const {stderr} = await hcp(['run', '--loopback', '--', ...command, 'client.mjs'], {cwd, env});
    assert.match(stderr, /go past the proxy.*--allow-read and --allow-env/);
  });
});
