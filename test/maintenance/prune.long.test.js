const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const cacache = require('cacache');
const {fetching, launch, nodeScript} = require('../support/cli');
const {bodyFiles, editHar, readHar, snapshotFiles} = require('../support/files');
const {recordedProject} = require('../support/project');
const {assertValidBodies} = require('../support/bodies');
const {send, startProxy} = require('../support/proxy');

const project = () => recordedProject((_req, res) => res.end(randomBytes(300_000)), ['/a', '/b', '/c']);
const names = files => files.map(file => /GET-(\w)/.exec(file)[1]);
const listed = async (run, ...args) =>
  names(JSON.parse((await run(['prune', '--json', ...args])).stdout).snapshots);

/** The source of a process that replays `url` through a proxy of its own. */
const worker = url => `(async () => {
  const proxy = new (require(${JSON.stringify(require.resolve('../..'))}).HttpCachingProxy)({cachePath: 'snapshots', loopback: true});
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
    assert.deepEqual([names(snapshotFiles(cachePath)), bodyFiles(cachePath).length], [['a'], 1]);
    await assertValidBodies(cachePath, 1);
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

  describe('after a run that used only /a', () => {
    async function usedOnce(prepare) {
      const made = await project();
      await prepare?.({...made, files: snapshotFiles(made.cachePath)});
      await made.run(['run', '--loopback', ...fetching(`${made.backend.url}/a`)]);
      return {...made, bodies: () => bodyFiles(made.cachePath).length};
    }

    it('keeps a snapshot that came later, as with a pull, and its body', async () => {
      let pull;
      const {run, cachePath, bodies} = await usedOnce(({files: [, b]}) => {
        const content = fs.readFileSync(b);
        fs.rmSync(b);
        pull = () => fs.writeFileSync(b, content);
      });
      pull();
      assert.match((await run(['prune', '--yes'])).stderr, /keeping 1 file .* changed since the run began/);
      assert.deepEqual([names(snapshotFiles(cachePath)), bodies()], [['a', 'b'], 2]);
    });

    it("goes by the recording's date for shards, whose checkout is older than this one", async () => {
      const {run, cachePath} = await usedOnce();
      const [, b, c] = snapshotFiles(cachePath);
      editHar(b, () => {});
      editHar(c, log => (log.entries[0].startedDateTime = new Date().toISOString()));
      assert.deepEqual(await listed(run, '--usage', 'snapshots/.local/usage'), ['b']);
    });

    it("keeps another proxy's folder within this one", async () => {
      const {run, cachePath} = await usedOnce(async made => {
        const inner = await startProxy({cachePath: path.join(made.cachePath, 'inner')});
        await send(inner, `${made.backend.url}/d`);
        await inner.stop();
      });
      await run(['prune', '--yes']);
      assert.deepEqual(names(snapshotFiles(cachePath)), ['a', 'd']);
    });

    it('keeps HAR files that are no snapshots', async () => {
      const {run, cachePath} = await usedOnce(async made => {
        await made.run(['export', 'snapshots/GET-everything.har', 'GET-c']);
        editHar(made.files[1], log => delete log._formatVersion);
      });
      await run(['prune', '--yes']);
      assert.deepEqual(names(snapshotFiles(cachePath)), ['a', 'b', 'e']);
    });

    it('refuses while a file is damaged, as it may need any body', async () => {
      const {run, cachePath, bodies} = await usedOnce(({files: [, b]}) =>
        fs.appendFileSync(b, '<<<<<<< ours\n'),
      );
      const {code, stderr} = await run(['prune', '--yes']);
      assert.match(stderr, /not pruning: .*GET-b.*merge conflict/);
      assert.deepEqual([code, snapshotFiles(cachePath).length, bodies()], [1, 3, 3]);
    });

    it('gives a body without an index entry one, and deletes an entry without a body', async () => {
      const {run, cachePath} = await usedOnce();
      const [kept, gone] = snapshotFiles(cachePath).map(
        file => readHar(file).log.entries[0].response.content,
      );
      await cacache.rm.entry(path.join(cachePath, '.bodies'), kept._digest, {removeFully: true});
      await cacache.rm.content(path.join(cachePath, '.bodies'), gone._digest);
      assert.match((await run(['prune', '--yes'])).stderr, /deleted 2 snapshots and 1 large body/);
      await assertValidBodies(cachePath, 1);
    });

    it('says why under DEBUG', async () => {
      const {run} = await usedOnce();
      const {stderr} = await run(['prune', '--yes'], {DEBUG: 'hcp:store,hcp:maintenance'});
      assert.match(stderr, /hcp:maintenance .*GET-\*-\w{12}\.har is unused: no logged run asked for it/);
      assert.match(stderr, /hcp:store deleted .*content-v2.*: no snapshot names it/);
    });

    it('keeps the bodies of snapshots behind a link', async () => {
      const {run, bodies} = await usedOnce(({cwd, cachePath, files: [, b]}) => {
        fs.mkdirSync(path.join(cwd, 'shared'));
        fs.renameSync(b, path.join(cwd, 'shared', path.basename(b)));
        fs.symlinkSync(path.join(cwd, 'shared'), path.join(cachePath, 'linked.test'), 'junction');
      });
      assert.match((await run(['prune', '--yes'])).stderr, /deleted 1 snapshot and 1 large body/);
      assert.equal(bodies(), 2);
    });
  });
});
