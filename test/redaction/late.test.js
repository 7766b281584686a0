const assert = require('node:assert/strict');
const fs = require('node:fs');
const {afterTest} = require('../support/cleanup');
const {hcp} = require('../support/cli');
const {bodyFiles, editHar, readHar, snapshotFiles} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {send, startProxy} = require('../support/proxy');
const {bearer, startRecording} = require('./support');

const TOKEN = 'Zx81Qw7Lp0Vb42Nm9Kd3';

describe('a value that is recognised late', () => {
  const image = Buffer.concat([Buffer.alloc(300_000), Buffer.from(TOKEN)]);
  const imageServer = (req, res) => res.end(req.url === '/me' ? 'me' : image);

  async function assertWhole(session, paths) {
    await session.replay([TOKEN]);
    for (const path of paths) {
      const {status, body} = await session.ask(path);
      assert.deepEqual([status, body.length], [200, image.length]);
    }
    assert.equal(bodyFiles(session.proxy.cachePath).length, 1);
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
});

describe('a value that is recognised while its snapshot is refreshed', () => {
  const padded = text => Buffer.concat([Buffer.alloc(300_000), Buffer.from(text)]);
  const entriesIn = ({cachePath}) =>
    snapshotFiles(cachePath)
      .filter(file => file.includes('GET-a-'))
      .flatMap(file => readHar(file).log.entries);

  const refresh = ({proxy}, ...flags) => hcp(['refresh', ...flags, '--dir', proxy.cachePath, '/a']);

  /** Lets `meanwhile` finish while the next large body is on its way to the disk. */
  function duringNextWrite(meanwhile) {
    const {writeFile} = fs.promises;
    const restore = () => (fs.promises.writeFile = writeFile);
    afterTest(restore);
    fs.promises.writeFile = async (...args) => {
      restore();
      await meanwhile();
      return writeFile(...args);
    };
  }

  async function setUp(path) {
    const site = {answer: padded(TOKEN)};
    const handler = (req, res) => res.end(req.url === '/me' ? 'me' : site.answer);
    const session = await startRecording(handler, {ttl: 0});
    await session.ask(path);
    return {site, session, reveal: () => session.ask('/me', bearer(TOKEN))};
  }

  async function assertOnlyEntry(session, path, text) {
    await session.replay([TOKEN]);
    assert.equal(entriesIn(session.proxy).length, 1);
    await session.ask('/me', bearer(TOKEN));
    assert.equal((await session.ask(path)).text.replaceAll('\0', ''), text);
  }

  for (const path of ['/a', `/a/${TOKEN}`]) {
    it(`does not bring back the old entry of ${path}`, async () => {
      const {site, session, reveal} = await setUp(path);
      site.answer = `new ${TOKEN}`;
      duringNextWrite(() => refresh(session));
      await reveal();
      await assertOnlyEntry(session, path, site.answer);
    });
  }

  it('leaves an entry whose date is renewed meanwhile', async () => {
    const {session, reveal} = await setUp('/a');
    duringNextWrite(() => refresh(session, '--touch'));
    await reveal();
    await assertOnlyEntry(session, '/a', TOKEN);
  });

  it('does not bring back a file that is deleted meanwhile', async () => {
    const {session, reveal} = await setUp('/a');
    const [file] = snapshotFiles(session.proxy.cachePath);
    duringNextWrite(() => fs.rmSync(file));
    await reveal();
    await session.replay([TOKEN]);
    assert.deepEqual(entriesIn(session.proxy), []);
  });

  it('leaves a new entry that was redacted before, and stored after', async () => {
    const {site, session, reveal} = await setUp('/a');
    site.answer = padded(`new ${TOKEN}`);
    duringNextWrite(reveal);
    await session.ask('/a');
    await assertOnlyEntry(session, '/a', `new ${TOKEN}`);
  });

  for (const path of [`/a?t=${TOKEN}`, `/a/${TOKEN}`]) {
    it(`is replaced by an answer to ${path} that was already awaited`, async () => {
      let answer = res => res.end('old');
      const session = await startRecording((req, res) => (req.url === '/me' ? res.end() : answer(res)), {
        ttl: 0,
      });
      await session.ask(path);
      answer = res => session.ask('/me', bearer(TOKEN)).then(() => res.end('new'));
      await session.ask(path);
      await assertOnlyEntry(session, path, 'new');
    });
  }

  it('does not move the old entry to where the new one is', async () => {
    const path = `/a/${TOKEN}`;
    const {site, session} = await setUp(path);
    site.answer = JSON.stringify({access_token: TOKEN});
    await session.ask(path);
    await session.replay([TOKEN]);
    assert.deepEqual(
      entriesIn(session.proxy).map(({response}) => response.content.text?.includes('access_token')),
      [true],
    );
  });
});

describe('a value that an earlier run took for data', () => {
  /** Records `first`, then goes on with a new proxy on the same folder. */
  async function secondRun(handler, first, options) {
    const earlier = await startRecording((req, res) => (req.url === '/me' ? res.end() : handler(req, res)));
    await first(earlier.ask);
    await earlier.proxy.stop();
    const {cachePath} = earlier.proxy;
    const proxy = await startProxy({cachePath, ...options});
    const ask = (path, request) => send(proxy, earlier.backend.url + path, request);
    async function finish() {
      await proxy.stop();
      // Both proxies are in this process, so its usage log has the earlier one's file names too.
      fs.rmSync(`${cachePath}/.local/usage`, {recursive: true});
      assertNoLeak([TOKEN], cachePath, proxy.report());
      return snapshotFiles(cachePath)
        .filter(file => file.includes('GET-a-'))
        .flatMap(file => readHar(file).log.entries.map(({response}) => response.content.text));
    }
    return {cachePath, ask, finish, reveal: () => ask('/me', bearer(TOKEN))};
  }

  const flavour = name => ({headers: {'X-Flavour': name}});
  const byFlavour = (req, res) =>
    res.setHeader('Vary', 'X-Flavour').end(`${req.headers['x-flavour']} ${TOKEN}`);

  it('leaves no old file behind if it is recognised during a refresh', async () => {
    let answer = res => res.end('old');
    const path = `/a/${TOKEN}`;
    const run = await secondRun(
      (_req, res) => answer(res),
      ask => ask(path),
      {ttl: 0},
    );
    answer = res => run.reveal().then(() => res.end('new'));
    await run.ask(path);
    assert.deepEqual(await run.finish(), ['new']);
  });

  it('is taken out of the name of a file that is refreshed later', async () => {
    let answer = 'old';
    const path = `/a/${TOKEN}`;
    const run = await secondRun(
      (_req, res) => res.end(answer),
      ask => ask(path),
      {ttl: 0},
    );
    answer = 'new';
    await run.reveal();
    await run.ask(path);
    assert.deepEqual(await run.finish(), ['new']);
  });

  it('goes with the large body that a refresh replaces', async () => {
    let answer = Buffer.concat([Buffer.alloc(300_000), Buffer.from(TOKEN)]);
    const run = await secondRun(
      (_req, res) => res.end(answer),
      ask => ask('/a'),
      {ttl: 0},
    );
    answer = 'new';
    await run.reveal();
    await run.ask('/a');
    assert.deepEqual(await run.finish(), ['new']);
  });

  it('is taken out of the older entries of a file that gets another', async () => {
    const run = await secondRun(byFlavour, ask => ask('/a', flavour('x')));
    await run.reveal();
    for (const name of 'xy') await run.ask('/a', flavour(name));
    assert.equal((await run.finish()).length, 2);
  });

  it('is taken out of entries with the same date, and both stay', async () => {
    const run = await secondRun(byFlavour, async ask => {
      for (const name of 'xy') await ask('/a', flavour(name));
    });
    editHar(snapshotFiles(run.cachePath)[0], ({entries}) => {
      entries[1].startedDateTime = entries[0].startedDateTime;
    });
    await run.ask('/a', flavour('x'));
    await run.reveal();
    assert.deepEqual(
      (await run.finish()).map(text => text[0]),
      ['x', 'y'],
    );
  });
});
