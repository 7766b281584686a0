const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('./backend');
const {launch} = require('./cli');
const {filesIn, tempFolder} = require('./files');

const ROOT = path.join(__dirname, '../..');

describe('the compiled code that is kept between runs', () => {
  /** A copy of the package that has recorded one answer, with the backend stopped. */
  async function install() {
    const home = tempFolder();
    for (const name of ['dist', 'package.json'])
      fs.cpSync(path.join(ROOT, name), path.join(home, name), {recursive: true});
    const backend = await startBackend((_req, res) => res.end('answer'));
    const source = `(async () => {
      const proxy = new (require('./dist').HttpCachingProxy)({cachePath: 'snapshots', loopback: true});
      await proxy.start();
      proxy.intercept();
      const text = await (await fetch('${backend.url}')).text();
      await proxy.stop();
      console.log(text, proxy.url);
    })()`;
    async function run(expected = 'answer http://proxy-not-running\n', flags = []) {
      const env = {NODE_PATH: path.join(ROOT, 'node_modules')};
      const {stdout, stderr, code} = await launch(process.execPath, [...flags, '-e', source], {
        cwd: home,
        env,
      }).ended;
      assert.deepEqual([stdout, stderr, code], [expected, '', 0]);
    }
    await run();
    await backend.stop();
    const modules = path.join(home, 'node_modules');
    return {home, modules, run, cache: () => filesIn(modules)[0]};
  }

  const identityOf = file => `${fs.statSync(file).ino} ${fs.statSync(file).mtimeMs}`;

  it('is written by the first replay, and taken by the next', async () => {
    const {modules, run, cache} = await install();
    assert.ok(!fs.existsSync(modules));
    await run();
    const written = identityOf(cache());
    await run();
    assert.deepEqual([identityOf(cache()), filesIn(modules).length], [written, 1]);
  });

  it('is made again when it is damaged, or V8 has other flags', async () => {
    const {run, cache} = await install();
    await run();
    const whole = fs.readFileSync(cache());
    const middle = whole.length >> 1;
    for (const damaged of [Buffer.alloc(0), whole.subarray(0, middle), Buffer.from(whole).fill(0, middle)]) {
      fs.writeFileSync(cache(), damaged);
      await run();
      assert.ok(!fs.readFileSync(cache()).equals(damaged));
    }
    const written = identityOf(cache());
    await run(undefined, ['--no-opt']);
    assert.notEqual(identityOf(cache()), written);
  });

  it('never hides a patch to the package, even of the same length', async () => {
    const {home, run} = await install();
    await run();
    const core = path.join(home, 'dist/core.js');
    fs.writeFileSync(core, fs.readFileSync(core, 'utf8').replace('proxy-not-running', 'proxy-has-stopped'));
    await run('answer http://proxy-has-stopped\n');
  });

  it('is done without where it cannot be written', async () => {
    const {modules, run} = await install();
    fs.writeFileSync(modules, '');
    await run();
  });
});
