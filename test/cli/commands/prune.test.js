const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {fetching, launch, nodeScript} = require('../../support/cli');
const {filesIn, snapshotFiles} = require('../../support/files');
const {recordedProject} = require('../../support/project');

const project = () => recordedProject((_req, res) => res.end(randomBytes(300_000)), ['/a', '/b', '/c']);
const names = files => files.map(file => /GET-(\w)/.exec(file)[1]);
const listed = async (run, ...args) =>
  names(JSON.parse((await run(['prune', '--json', ...args])).stdout).snapshots);

/** The source of a process that replays `url` through a proxy of its own. */
const worker = url => `(async () => {
  const proxy = new (require(${JSON.stringify(require.resolve('../../..'))}).HttpCachingProxy)({cachePath: 'snapshots', loopback: true});
  await proxy.start();
  proxy.intercept();
  await (await fetch('${url}')).arrayBuffer();
  await proxy.stop();
})()`;

describe('hcp prune', () => {
  it('lists what the last run did not use, and deletes it only with --yes', async () => {
    const {run, backend, cachePath} = await project();
    await run(['run', '--loopback', ...fetching(`${backend.url}/b`)]);
    await run(['run', '--loopback', ...fetching(`${backend.url}/a`)]);
    assert.deepEqual(await listed(run), ['b', 'c']);
    assert.equal(snapshotFiles(cachePath).length, 3);
    assert.match((await run(['prune', '--yes'])).stderr, /deleted 2 snapshots and 2 large bodies/);
    assert.deepEqual(
      [names(snapshotFiles(cachePath)), filesIn(path.join(cachePath, '.bodies')).length],
      [['a'], 1],
    );
    await backend.stop();
    assert.match(
      (await run(['run', '--loopback', '--mode', 'replay', ...fetching(`${backend.url}/a`)])).stdout,
      /^200 /,
    );
  });

  it("counts every worker's own proxy", async () => {
    const {run, backend} = await project();
    const both =
      'for (const source of process.argv.slice(1)) child_process.execFileSync(process.execPath, ["-e", source])';
    await run(['run', ...nodeScript(both, worker(`${backend.url}/a`), worker(`${backend.url}/b`))]);
    assert.deepEqual(await listed(run), ['c']);
  });

  it('works from the logs of suites that use the class, gathered from shards', async () => {
    const {run, backend, cwd, cachePath} = await project();
    fs.mkdirSync(path.join(cwd, 'shards'));
    for (const name of ['a', 'c']) {
      await launch(process.execPath, ['-e', worker(`${backend.url}/${name}`)], {cwd}).ended;
      assert.equal((await listed(run)).length, 2);
      fs.renameSync(path.join(cachePath, '.local/usage'), path.join(cwd, 'shards', name));
    }
    assert.deepEqual(await listed(run, '--usage', 'shards'), ['b']);
  });

  it('refuses with no usage data, and after a failed run or suite', async () => {
    const {run, backend, cwd, cachePath} = await project();
    const refuses = async reason => {
      const {code, stderr} = await run(['prune', '--yes']);
      assert.match(stderr, reason);
      assert.deepEqual([code, snapshotFiles(cachePath).length], [1, 3]);
    };
    await refuses(/there is no usage data/);
    await run(['run', '--loopback', ...nodeScript(`fetch('${backend.url}/a').then(() => process.exit(3))`)]);
    await refuses(/a run failed/);
    await run(['prune', '--reset']);
    fs.writeFileSync(
      path.join(cwd, 'spec.js'),
      `it('replays', () => ${worker(`${backend.url}/a`)}); it('fails', () => fail())`,
    );
    await launch(process.execPath, [require.resolve('mocha/bin/mocha.js'), 'spec.js'], {cwd}).ended;
    await refuses(/a run failed/);
  });
});
