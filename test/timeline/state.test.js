const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {snapshotFiles, tempFolder} = require('../support/files');
const {assertValidSnapshots, backdate} = require('../support/snapshots');
const {answers, call, numbering, startSite} = require('../support/site');

const put = (body, at = '/t') => ({method: 'PUT', path: at, body});
const times = (count, request = '/t') => Array(count).fill(request);

/** One value, whatever the path. */
function register() {
  let value = 'old';
  return (req, res) => {
    if (req.method === 'GET') return res.end(value);
    if (String(req.body) === 'bad') return res.writeHead(400).end();
    value = String(req.body);
    res.writeHead(204).end();
  };
}

const scripted = statuses => (req, res) => res.writeHead(statuses.shift()).end('done');

/** The same answers while recording, in a second run that asks the backend nothing, and on replay. */
async function assertEveryRun(site, requests, expected) {
  assert.deepEqual(await answers(site.proxy, ...requests), expected);
  const asked = site.backend.requests.length;
  assert.deepEqual(await answers(await site.reopen(), ...requests), expected);
  assert.equal(site.backend.requests.length, asked);
  const replay = await site.replay();
  assert.deepEqual(await answers(replay, ...requests), expected);
  assert.deepEqual(replay.report().warnings, []);
  await assertValidSnapshots(replay);
}

describe('write history', () => {
  for (const [name, written] of Object.entries({path: '/a/t', parent: '/a', child: '/a/t/1'})) {
    it(`ties a read to a write on its ${name}`, async () => {
      await assertEveryRun(
        await startSite(register()),
        ['/a/t', put('new', written), '/a/t'],
        ['old', 204, 'new'],
      );
    });
  }

  it('leaves out failed writes and writes elsewhere, with sequence: false', async () => {
    const requests = ['/a/t', put('bad', '/a/t'), put('new', '/a/u'), '/a/t'];
    await assertEveryRun(await startSite(register(), {sequence: false}), requests, ['old', 400, 204, 'old']);
  });

  it('sends a write again once another has undone it', async () => {
    const requests = [put('a'), put('b'), put('a'), '/t', put('b'), '/t'];
    await assertEveryRun(await startSite(register()), requests, [204, 204, 204, 'a', 204, 'b']);
  });

  it('remembers a write on the parent through many on siblings', async () => {
    const siblings = Array.from({length: 30}, (_, i) => put('new', `/a/${i}`));
    const requests = ['/a/t', put('new', '/a'), ...siblings, '/a/t'];
    await assertEveryRun(await startSite(register()), requests, ['old', ...times(31, 204), 'new']);
  });

  it('answers from the closest history, and says so', async () => {
    const site = await startSite(register());
    await answers(site.proxy, put('new'), '/t');
    const replay = await site.replay();
    assert.deepEqual(await answers(replay, '/t'), ['new']);
    assert.match(replay.report().warnings[0], /not recorded before any write, so the closest entry answered/);
  });

  it('holds when the files are renamed', async () => {
    const site = await startSite(register());
    await answers(site.proxy, '/t', put('new'), '/t');
    snapshotFiles(site.proxy.cachePath).forEach((file, i) =>
      fs.renameSync(file, path.join(file, `../${i}.har`)),
    );
    assert.deepEqual(await answers(await site.replay(), '/t', put('new'), '/t'), ['old', 204, 'new']);
  });
});

describe('sequences', () => {
  it('replay in order, and then repeat the last answer', async () => {
    const site = await startSite(scripted([202, 202, 200]), {sequence: true});
    await assertEveryRun(site, times(3), [202, 202, 'done']);
    assert.deepEqual(await answers(await site.reopen(), ...times(5)), [202, 202, 'done', 'done', 'done']);
  });

  it('apply only to what the matcher picks, writes included', async () => {
    const add = {method: 'POST', path: '/jobs'};
    const site = await startSite(numbering(), {sequence: '/jobs'});
    await assertEveryRun(site, ['/t', '/t', add, '/jobs', add, '/jobs'], ['1', '1', '2', '3', '4', '5']);
  });

  for (const mode of ['auto', 'record']) {
    it(`lose their old tail when ${mode} mode renews them shorter`, async () => {
      const site = await startSite(scripted([202, 202, 202, 500, 201, 200]), {sequence: true});
      await answers(site.proxy, ...times(4));
      if (mode === 'auto') backdate(site.proxy, 2 * 86_400_000);
      assert.deepEqual(await answers(await site.reopen({mode}), ...times(2)), [201, 'done']);
      assert.deepEqual(await answers(await site.replay(), ...times(4)), [201, 'done', 'done', 'done']);
    });
  }

  it('keep the failures of a retry', async () => {
    const site = await startSite(scripted([503, 503, 200]), {sequence: true});
    assert.deepEqual(await answers(site.proxy, ...times(3)), [503, 503, 'done']);
    assert.deepEqual(await answers(await site.replay(), ...times(3)), [503, 503, 'done']);
  });
});

describe('a stored "try again"', () => {
  for (const status of [429, 502, 503, 504]) {
    it(`${status} replays in replay mode, and gives way to the retry with sequence: false`, async () => {
      const site = await startSite(scripted([status, status, 200]), {sequence: false});
      await call(site.proxy, '/t');
      assert.deepEqual(await answers(await site.reopen({mode: 'replay'}), '/t'), [status]);
      assert.deepEqual(await answers(site.proxy, ...times(3)), [status, 'done', 'done']);
      assert.deepEqual(await answers(await site.replay(), '/t'), ['done']);
    });
  }
});

describe('scope()', () => {
  it('starts history and sequences afresh', async () => {
    const site = await startSite(numbering(), {sequence: true});
    const requests = ['/t', '/t', put('new'), '/t'];
    await answers(site.proxy, ...requests);
    const replay = await site.replay();
    for (let round = 0; round < 2; round++) {
      replay.scope();
      assert.deepEqual(await answers(replay, ...requests), ['1', '2', '3', '4']);
    }
  });

  it('gives every name a portable folder of its own, inside the snapshot folder', async () => {
    const names = [
      '',
      'a',
      'A',
      'a/b',
      'a//b',
      'a/',
      '/a',
      '/',
      'a\\b',
      '..',
      '../a',
      '.',
      '.local',
      'con',
      'nul.txt',
      'a.',
      'a ',
      'a:?*"',
      'я',
      'ю',
      'x'.repeat(400),
      'api.test',
    ];
    const outer = tempFolder();
    const site = await startSite(numbering(), {cachePath: path.join(outer, 'snapshots')});
    const check = async proxy => {
      for (const [i, name] of names.entries()) {
        proxy.scope(name);
        assert.deepEqual(await answers(proxy, '/t'), [String(i + 1)], name);
      }
    };
    await check(site.proxy);
    await check(await site.replay());
    assert.deepEqual(fs.readdirSync(outer), ['snapshots']);
    const steps = snapshotFiles(outer).flatMap(file =>
      path.relative(outer, path.dirname(file)).split(path.sep),
    );
    for (const step of steps) assert.match(step, /^(?!(con|nul)(\.|$))[a-z\d][a-z\d.-]{0,59}(?<!\.)$/);
  });
});
