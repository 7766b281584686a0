const assert = require('node:assert/strict');
const fs = require('node:fs');
const {filesIn, snapshotFiles} = require('../../support/files');
const {assertNoLeak} = require('../../support/leaks');
const {send, startProxy} = require('../../support/proxy');
const {bearer, startRecording} = require('./support');

const TOKEN = 'Zx81Qw7Lp0Vb42Nm9Kd3';
const MIB = 1024 * 1024;

describe('a value that is recognised late', () => {
  const image = Buffer.concat([Buffer.alloc(300_000), Buffer.from(TOKEN)]);
  const imageServer = (req, res) => res.end(req.url === '/me' ? 'me' : image);

  async function assertWhole(session, paths) {
    await session.replay([TOKEN]);
    for (const path of paths) {
      const {status, body} = await session.ask(path);
      assert.deepEqual([status, body.length], [200, image.length]);
    }
    assert.equal(filesIn(`${session.proxy.cachePath}/.bodies`).length, 1);
  }

  it('leaves a large body that two snapshots share, and both still replay', async () => {
    const session = await startRecording(imageServer);
    for (const path of ['/a', '/b']) await session.ask(path);
    await session.ask('/me', bearer(TOKEN));
    await assertWhole(session, ['/a', '/b']);
  });

  it('does not take the body from a snapshot of another run', async () => {
    const session = await startRecording(imageServer);
    const earlier = await startProxy({cachePath: session.proxy.cachePath});
    await send(earlier, `${session.backend.url}/a`);
    await earlier.stop();
    await session.ask('/b');
    await session.ask('/me', bearer(TOKEN));
    await assertWhole(session, ['/a', '/b']);
  });

  it('leaves the files that come after a damaged one', async () => {
    const session = await startRecording((req, res) => res.end(/^\/[ab]$/.test(req.url) ? TOKEN : 'ok'));
    const {proxy} = session;
    for (const path of ['/a', '/b', ...Array.from({length: 22}, (_, i) => `/${i}`)]) await session.ask(path);
    const damaged = snapshotFiles(proxy.cachePath).find(file => file.includes('GET-a-'));
    fs.writeFileSync(damaged, '{');
    await session.ask('/me', bearer(TOKEN));
    await proxy.stop();
    assert.match(proxy.report().warnings.join(), /Could not check earlier snapshots.*GET-a-/);
    fs.rmSync(damaged);
    assertNoLeak([TOKEN], proxy.cachePath);
  });

  it('leaves the URL and headers around a body that is too large to read again', async () => {
    const video = Buffer.alloc(64 * MIB + 1);
    const session = await startRecording((req, res) =>
      req.url === '/me' ? res.end('me') : res.setHeader('X-Viewer', TOKEN).end(video),
    );
    await session.ask(`/video?t=${TOKEN}`);
    await session.ask('/me', bearer(TOKEN));
    await session.replay([TOKEN]);
    await session.ask('/me', bearer(TOKEN));
    assert.ok((await session.ask(`/video?t=${TOKEN}`)).body.equals(video));
  });
});
