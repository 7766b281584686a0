const assert = require('node:assert/strict');
const {spawnSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {filesIn, tempFolder} = require('../support/files');
const {failing} = require('../support/fs-faults');
const {send, startProxy} = require('../support/proxy');
const {ask, message} = require('../support/wire');
const {spawnProxy} = require('./proxy-process');

const MIB = 1024 * 1024;
const committed = folder =>
  filesIn(folder)
    .filter(file => !file.includes('.local'))
    .map(file => [file, fs.readFileSync(file, 'latin1')]);

/** A folder with a snapshot of /old, and a backend that now answers every request with `site.answer`. */
async function startChangedSite() {
  const site = {answer: 'old', cachePath: tempFolder()};
  site.backend = await startBackend((req, res) => res.end(site.answer));
  const proxy = await startProxy({cachePath: site.cachePath});
  await send(proxy, `${site.backend.url}/old`);
  await proxy.stop();
  return site;
}

async function assertAnsweredAndReported(site, proxy, cause) {
  const before = committed(site.cachePath);
  const counted = await proxy.report();
  for (const route of ['/old', '/new']) {
    const {status, body} = await send(proxy, site.backend.url + route);
    assert.ok(status === 200 && body.equals(site.answer));
  }
  const {recorded, refreshed, forwarded, warnings} = await proxy.report();
  assert.deepEqual([recorded, refreshed, forwarded], [counted.recorded, 0, 2]);
  assert.equal(warnings.length, 2);
  assert.match(warnings[0], /^Could not write .*GET-old-\w+\.har: /);
  for (const warning of warnings) assert.match(warning, cause);
  assert.deepEqual(committed(site.cachePath), before);
  assert.deepEqual(filesIn(path.join(site.cachePath, '.local', 'tmp')), []);

  await site.backend.stop();
  const replaying = await startProxy({cachePath: site.cachePath, mode: 'replay'});
  assert.equal((await send(replaying, `${site.backend.url}/old`)).text, 'old');
}

(process.platform === 'win32' ? describe.skip : describe)('a disk that takes no snapshot', () => {
  for (const [name, answer] of Object.entries({
    'an inline body': () => Buffer.alloc(100_000, 'text '),
    'a body for .bodies': () => Buffer.alloc(MIB, '\0\x01'),
    'a body that waits in memory, as the temporary folder is full too': () =>
      Buffer.alloc(10 * MIB, '\0\x01'),
    'a body too large for that': () => Buffer.alloc(70 * MIB, 'abc\0'),
  })) {
    it(`is full for ${name}`, async () => {
      const site = Object.assign(await startChangedSite(), {answer: answer()});
      const proxy = await spawnProxy({cachePath: site.cachePath, ttl: 0}, {fileSizeLimit: 16});
      await assertAnsweredAndReported(site, proxy, /EFBIG.*Make room/);
    });
  }

  it('keeps a large body out of .bodies when its snapshot does not fit', async () => {
    const site = Object.assign(await startChangedSite(), {answer: Buffer.alloc(300_000, '\0\x01')});
    const proxy = await spawnProxy({cachePath: site.cachePath}, {fileSizeLimit: 1000});
    const {body} = await send(proxy, site.backend.url, {method: 'POST', body: 'text '.repeat(400_000)});
    assert.ok(body.equals(site.answer));
    assert.match((await proxy.report()).warnings.join(), /EFBIG/);
    assert.deepEqual(filesIn(path.join(site.cachePath, '.bodies')), []);
  });

  // The limit falls within the last write, which the kernel then cuts short without an error.
  it('never stores a body whose last write was short', async () => {
    const site = await startChangedSite();
    const probe = path.join(tempFolder(), 'probe');
    const fileSizeLimit = 18 * 1024 + 1;
    spawnSync('sh', ['-c', `ulimit -f ${fileSizeLimit} && head -c ${20 * MIB} /dev/zero > "$0"`, probe]);
    const size = fs.statSync(probe).size + 100;
    // Compressed, it fits the temporary folder, so that only `.bodies` is too full.
    const backend = await startBackend((req, res) =>
      res.setHeader('Content-Encoding', 'gzip').end(zlib.gzipSync(Buffer.alloc(size, 'text '))),
    );
    const proxy = await spawnProxy({cachePath: site.cachePath}, {fileSizeLimit});
    const before = committed(site.cachePath);
    assert.equal((await send(proxy, backend.url)).status, 200);
    assert.match((await proxy.report()).warnings.join(), /took only \d+ of a body's .*Make room/);
    assert.deepEqual(committed(site.cachePath), before);
    assert.deepEqual(filesIn(path.join(site.cachePath, '.local', 'tmp')), []);
  });

  it('refuses an upload that fits neither the temporary folder nor memory', async () => {
    const site = await startChangedSite();
    const proxy = await spawnProxy({cachePath: site.cachePath}, {fileSizeLimit: 16});
    const head = [`PUT ${site.backend.url}/ HTTP/1.1`, `Content-Length: ${70 * MIB}`];
    const refusal = await ask(proxy, message(head, 'x'.repeat(70 * MIB)));
    assert.equal(refusal.status, 413);
    assert.match(refusal.body, /EFBIG.*TMPDIR/);
  });

  it('is not writable', async () => {
    const site = await startChangedSite();
    const proxy = await spawnProxy({cachePath: site.cachePath, ttl: 0});
    // This loads the recorder, which a user other than root may be unable to read.
    await send(proxy, `${site.backend.url}/first`);
    await proxy.dropRoot();
    site.answer = Buffer.from('new');
    const folders = fs
      .readdirSync(site.cachePath, {recursive: true})
      .map(name => path.join(site.cachePath, name));
    const setModes = mode => {
      for (const folder of [site.cachePath, ...folders])
        if (fs.statSync(folder).isDirectory()) fs.chmodSync(folder, mode);
    };
    fs.chmodSync(process.env.HCP_TEST_ROOT, 0o711);
    setModes(0o555);
    afterTest(() => setModes(0o755));
    await assertAnsweredAndReported(site, proxy, /EACCES.*Make the folder writable/);
  });
});

describe('a disk as on Windows', () => {
  it('loses no recording to renames that fail once', async () => {
    const site = Object.assign(await startChangedSite(), {answer: Buffer.alloc(300_000, '\0\x01')});
    const proxy = await startProxy({cachePath: site.cachePath, ttl: 0});
    const refused = new Set();
    failing('linkSync', 'EPERM');
    failing('renameSync', 'EPERM', {applies: draft => !refused.has(draft) && refused.add(draft)});
    for (const route of ['/old', '/new']) await send(proxy, site.backend.url + route);
    await Promise.all([proxy.stop(), site.backend.stop()]);
    assert.deepEqual(proxy.report().warnings, []);
    assert.ok(refused.size >= 4);
    const replaying = await startProxy({cachePath: site.cachePath, mode: 'replay'});
    for (const route of ['/old', '/new'])
      assert.ok((await send(replaying, site.backend.url + route)).body.equals(site.answer));
  });
});
