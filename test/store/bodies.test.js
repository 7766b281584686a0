const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const cacache = require('cacache');
const {putBody} = require('../../dist/store/body-cache');
const {bearer} = require('../redaction/support');
const {assertValidBodies} = require('../support/bodies');
const {launch} = require('../support/cli');
const {bodyFiles, filesIn, readHar, snapshotFiles, tempFolder} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {openFilesIn} = require('../support/resources');
const {call, startSite} = require('../support/site');

const LARGE = Buffer.alloc(270_000, 1);

/** What git would see, and whether it has been written again. */
const stateOf = cachePath =>
  filesIn(cachePath)
    .filter(file => !file.includes('.local'))
    .map(file => [file, fs.statSync(file).ino, fs.statSync(file).mtimeMs]);

async function run(site, options, ...requests) {
  const proxy = await site.reopen(options);
  for (const request of requests) assert.equal((await call(proxy, request)).status, 200);
  await proxy.stop();
  return proxy.report();
}

describe('.bodies', () => {
  it('is a cacache store, with the digests as its keys', async () => {
    const bodies = {'/a': LARGE, '/again': LARGE, '/streamed': Buffer.alloc(9_000_000, 'text\r\n')};
    const site = await startSite((req, res) => res.end(bodies[req.url]));
    const {cachePath} = site.proxy;
    await run(site, {}, ...Object.keys(bodies));
    await assertValidBodies(cachePath, 2);
    const replay = await site.replay();
    for (const file of snapshotFiles(cachePath)) {
      const [{request, response}] = readHar(file).log.entries;
      const body = bodies[new URL(request.url).pathname];
      const {data} = await cacache.get(path.join(cachePath, '.bodies'), response.content._digest);
      assert.ok(data.equals(body));
      assert.ok((await call(replay, request.url)).body.equals(body));
    }
  });

  it('gets a missing or damaged body back from an unchanged answer', async () => {
    const site = await startSite((req, res) => res.end(LARGE));
    const {cachePath} = site.proxy;
    await run(site, {}, '/');
    for (const harm of [fs.rmSync, file => fs.writeFileSync(file, Buffer.alloc(LARGE.length))]) {
      harm(bodyFiles(cachePath)[0]);
      await run(site, {mode: 'record'}, '/');
      await assertValidBodies(cachePath, 1);
    }
  });

  it('leaves no file open when a body fails on its way in', async () => {
    const cache = tempFolder();
    async function* pieces() {
      yield LARGE;
      throw new Error('cut off');
    }
    await assert.rejects(putBody(cache, {length: 1e7, [Symbol.asyncIterator]: pieces}), /cut off/);
    assert.deepEqual(openFilesIn(cache), []);
  });

  it('is replayed without loading cacache', async () => {
    const site = await startSite((req, res) => res.end(LARGE));
    await run(site, {}, '/');
    const script = `(async () => {
      const {HttpCachingProxy} = require(${JSON.stringify(require.resolve('../..'))});
      const proxy = new HttpCachingProxy({cachePath: process.argv[1], mode: 'replay'});
      await proxy.start();
      proxy.intercept();
      const {byteLength} = await (await fetch('http://api.test/')).arrayBuffer();
      await proxy.stop();
      console.log(String(byteLength), Object.keys(require.cache).filter(file => file.includes('cacache')).join());
    })()`;
    const {stdout} = await launch(process.execPath, ['-e', script, site.proxy.cachePath]).ended;
    assert.equal(stdout.trim(), String(LARGE.length));
  });
});

describe("the first release's folder", () => {
  async function startOldSite() {
    const cachePath = tempFolder();
    fs.cpSync(path.join(__dirname, '../../fixtures/format-1'), cachePath, {recursive: true});
    return startSite((req, res) => res.end(req.url === '/large' ? LARGE : 'new'), {cachePath, ttl: Infinity});
  }

  it('is left as it is by a replay', async () => {
    const site = await startOldSite();
    const before = stateOf(site.proxy.cachePath);
    for (const mode of ['replay', 'auto']) assert.equal((await run(site, {mode}, '/large')).hits, 1);
    assert.deepEqual(stateOf(site.proxy.cachePath), before);
  });

  it('is left as it is by a refresh that finds no change', async () => {
    const site = await startSite((req, res) => res.end(LARGE));
    const {cachePath} = site.proxy;
    await run(site, {}, '/');
    fs.rmSync(path.join(cachePath, '.bodies/index-v5'), {recursive: true});
    for (const name of ['.gitignore', '.gitattributes'])
      fs.copyFileSync(path.join(__dirname, '../../fixtures/format-1', name), path.join(cachePath, name));
    const before = stateOf(cachePath);
    await run(site, {ttl: 0}, '/');
    assert.equal(site.backend.requests.length, 2);
    assert.deepEqual(stateOf(cachePath), before);
  });

  it('gets an index and the merge rule from hcp git-setup, which changes no snapshot', async () => {
    const cwd = tempFolder();
    const cachePath = path.join(cwd, 'snapshots');
    fs.cpSync(path.join(__dirname, '../../fixtures/format-1'), cachePath, {recursive: true});
    const snapshots = () => stateOf(cachePath).filter(([file]) => file.endsWith('.har'));
    const before = snapshots();
    execFileSync('git', ['init', '-q'], {cwd});
    execFileSync(
      process.execPath,
      [path.join(__dirname, '../../dist/cli/main.js'), 'git-setup', '--dir', cachePath],
      {cwd, stdio: 'pipe'},
    );
    await assertValidBodies(cachePath, 1);
    assert.match(fs.readFileSync(path.join(cachePath, '.gitattributes'), 'utf8'), /^\*\.har .*-merge$/m);
    assert.ok(before.length > 0);
    assert.deepEqual(snapshots(), before);
  });

  it("gets an index and today's git files from a run that records anything", async () => {
    const [site, fresh] = [await startOldSite(), await startSite((req, res) => res.end())];
    for (const one of [site, fresh]) await run(one, {}, '/new');
    await assertValidBodies(site.proxy.cachePath, 1);
    for (const name of ['.gitignore', '.gitattributes']) {
      const read = ({proxy}) => fs.readFileSync(path.join(proxy.cachePath, name), 'utf8');
      assert.equal(read(site), read(fresh));
    }
  });
});

describe('a body with a late secret that an earlier snapshot shares', () => {
  const TOKEN = 'Zx81Qw7Lp0Vb42Nm9Kd3';
  const image = Buffer.concat([LARGE, Buffer.from(TOKEN)]);
  const rewrite = (file, change) => fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));

  async function afterSecret(alter, earlierOptions = () => ({})) {
    const site = await startSite((req, res) => res.end(req.url === '/me' ? 'me' : image));
    const {cachePath} = site.proxy;
    const earlier = await site.reopen(earlierOptions(cachePath));
    earlier.scope('earlier');
    await call(earlier, '/a');
    await earlier.stop();
    const [file] = snapshotFiles(cachePath);
    alter(file);
    const {warnings} = await run(site, {}, '/b', {path: '/me', ...bearer(TOKEN)});
    async function assertReplays() {
      const replay = await site.reopen({...earlierOptions(cachePath), mode: 'replay'});
      replay.scope('earlier');
      const {status, body} = await call(replay, '/a');
      assert.deepEqual([status, body.length], [200, image.length]);
    }
    return {cachePath, file, warnings, assertReplays};
  }

  for (const [name, alter] of Object.entries({
    'in UTF-16': file => rewrite(file, text => Buffer.from(`\ufeff${text}`, 'utf16le')),
    'with escapes in its digest': file => rewrite(file, text => text.replace('sha256-', 'sha256\\u002d')),
    'behind a link': file => {
      const elsewhere = path.join(tempFolder(), 'host');
      fs.renameSync(path.dirname(file), elsewhere);
      fs.symlinkSync(elsewhere, path.dirname(file), 'junction');
    },
  })) {
    it(`is replaced for one ${name} too`, async () => {
      const {cachePath, warnings, assertReplays} = await afterSecret(alter);
      await assertReplays();
      assert.deepEqual(warnings, []);
      assertNoLeak([TOKEN], cachePath);
      await assertValidBodies(cachePath, 1);
    });
  }

  it('stays, with a warning, for one that cannot be cleaned', async () => {
    const {file, warnings, assertReplays} = await afterSecret(one =>
      rewrite(one, text => `<<<<<<< a\n${text}`),
    );
    assert.ok(warnings.some(warning => warning.includes(file)));
    rewrite(file, text => text.replace('<<<<<<< a\n', ''));
    await assertReplays();
  });

  it("goes, without harm to another proxy's folder within this one", async () => {
    const inner = cachePath => ({cachePath: path.join(cachePath, 'inner')});
    const {cachePath, warnings, assertReplays} = await afterSecret(() => {}, inner);
    await assertReplays();
    assert.deepEqual(warnings, []);
    assertNoLeak([TOKEN], path.join(cachePath, '.bodies'));
  });
});
