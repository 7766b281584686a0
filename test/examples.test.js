const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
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

  it('the mocha suite passes from its committed snapshots, and leaves them as they are', async () => {
    const snapshots = () =>
      snapshotFiles(example('mocha/snapshots')).map(file => fs.readFileSync(file, 'utf8'));
    const committed = snapshots();
    const mocha = [require.resolve('mocha/bin/mocha.js'), example('mocha/shop-client.spec.js')];
    const {code, stdout, stderr} = await launch(process.execPath, mocha).ended;
    assert.equal(code, 0, stdout + stderr);
    assert.match(stdout, /4 passing/);
    assert.deepEqual(snapshots(), committed);
  });
});
