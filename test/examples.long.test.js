const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const runners = require('../examples/runners');
const {launch} = require('./support/cli');
const {snapshotFiles, tempFolder} = require('./support/files');

const example = name => path.join(__dirname, '../examples', name);

describe('the examples', () => {
  it('the demo records, replays, shows the snapshot and leaves nothing behind', async () => {
    const cwd = tempFolder();
    const env = {TMPDIR: cwd, TEMP: cwd, XDG_STATE_HOME: cwd};
    const {code, stdout, stderr} = await launch(process.execPath, [example('demo.js')], {cwd, env}).ended;
    assert.deepEqual({code, stderr}, {code: 0, stderr: ''});

    const [live, replayed] = stdout.match(/^ +200 .*measuredAt.*$/gm);
    assert.equal(replayed, live);
    assert.match(stdout, /"url": "https:\/\/api.example.test:\d+\/weather\/oslo"/);
    assert.match(stdout, /1 recorded, 1 replayed/);
    assert.deepEqual(fs.readdirSync(cwd), []);
  });

  it('the streaming example hears the same events three times', async () => {
    const {code, stdout} = await launch(process.execPath, [example('streaming.js')]).ended;
    assert.deepEqual(
      [code, stdout.match(/(?<=data: )\w+/g).join(' ')],
      [0, Array(3).fill('Once upon a time').join(' ')],
    );
  });

  const passed = {
    mocha: /2 passing/,
    'node-test': /pass 2/,
    jest: /Tests: +2 passed/,
    vitest: /Tests +2 passed/,
  };
  const byHand = {
    mocha: [runners.mocha[0], '--no-package', 'shop.spec.js'],
    'node-test': ['--test', 'shop.spec.js'],
    jest: [...runners.jest, '--rootDir', '.'],
    vitest: runners.vitest,
  };
  const suites = Object.keys(runners).flatMap(name => [
    [name, 'in one line', example(name), runners[name]],
    [name, 'by hand', path.join(__dirname, 'runners/by-hand', name), byHand[name]],
  ]);
  for (const [name, form, cwd, args] of suites) {
    it(`the ${name} suite, set up ${form}, passes from a folder of snapshots for each test, and leaves them as they are`, async () => {
      const files = () => snapshotFiles(path.join(cwd, 'snapshots'));
      const contents = () => files().map(file => fs.readFileSync(file, 'utf8'));
      const committed = contents();
      const {code, stdout, stderr} = await launch(process.execPath, args, {cwd, env: {NO_COLOR: '1'}}).ended;
      assert.equal(code, 0, stdout + stderr);
      assert.match(stdout + stderr, passed[name]);
      assert.deepEqual(contents(), committed);
      assert.equal(new Set(files().map(file => path.dirname(file))).size, 2);
    }).timeout(60_000);
  }
});
