const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {snapshotFiles} = require('../../support/files');
const {recordedProject} = require('../../support/project');

const BODY = '{"id":9007199254740993,"tags":["a"],"name":"x"}';
const project = () =>
  recordedProject(
    (_req, res) => res.writeHead(200, {'Content-Type': 'application/json'}).end(BODY),
    ['/user'],
  );

describe('looking at snapshots', () => {
  it('hcp ls shows age, expiry, status and size', async () => {
    const {run} = await project();
    assert.match(
      (await run(['ls', '--ttl', '3d'])).stdout,
      /^AGE .*\n\d+s +in 2d +200 +47 B +GET http\S+\/user +snapshots\S+\.har\n$/,
    );
  });

  it('hcp show indents JSON and keeps its digits', async () => {
    const {run, cachePath} = await project();
    const {stdout} = await run(['show', snapshotFiles(cachePath)[0]]);
    assert.ok(
      stdout.endsWith('{\n  "id": 9007199254740993,\n  "tags": [\n    "a"\n  ],\n  "name": "x"\n}\n'),
      stdout,
    );
    assert.doesNotMatch(stdout, /Date:/);
  });

  it('hcp show takes the filters of hcp ls', async () => {
    const {run} = await project();
    assert.match((await run(['show', 'GET', '/none'])).stdout, /^# snapshots\S+\.har\n\nGET [^]*"name": "x"/);
    assert.equal(JSON.parse((await run(['show', '/user', '--json'])).stdout).length, 1);
    assert.match((await run(['show', '/none'])).stderr, /no snapshot in snapshots matches \/none/);
  });

  it('hcp diff shows one changed field as one changed line', async () => {
    const {run, cachePath, cwd} = await project();
    const [file] = snapshotFiles(cachePath);
    fs.writeFileSync(path.join(cwd, 'new.har'), fs.readFileSync(file, 'utf8').replace('\\"x\\"', '5'));
    const {code, stdout} = await run(['diff', file, 'new.har']);
    assert.deepEqual([code, stdout.match(/^[+-] .*/gm)], [1, ['-  "name": "x"', '+  "name": 5']]);
    assert.match(stdout, /breaking +name: string, now number/);
    assert.deepEqual(await run(['diff', file, file]), {code: 0, signal: null, stdout: '', stderr: ''});
  });

  it('names a bad file and the cause', async () => {
    const {run, cachePath} = await project();
    fs.writeFileSync(path.join(cachePath, 'bad.har'), '<<<<<<< ours\n');
    assert.equal((await run(['show', 'none.har'])).stderr, 'hcp: none.har: there is no such file\n');
    assert.equal((await run(['show', '--textconv', 'snapshots/bad.har'])).stdout, '<<<<<<< ours\n');
    const {code, stdout, stderr} = await run(['ls']);
    assert.deepEqual(
      [code, /\/user/.test(stdout), /bad\.har: it has merge conflict markers/.test(stderr)],
      [1, true, true],
    );
  });
});
