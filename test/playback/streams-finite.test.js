const assert = require('node:assert/strict');
const clock = require('../../dist/support/clock');
const {afterTest} = require('../support/cleanup');
const {editHar, snapshotFiles} = require('../support/files');
const {open} = require('../support/proxy');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../support/snapshots');
const {sleep, until} = require('../support/waiting');
const {CODINGS, SSE, event, listen, startFeed} = require('./streams-support');
const {call, startSite} = require('../support/site');

const EVENTS = ['one', 'twö', 'three'].map(event);
const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const hearAll = async (proxy, coding) => (await listen(proxy, coding)).finished();

describe('streams that end', () => {
  for (const coding of Object.keys(CODINGS)) {
    for (const [kind, headers] of [
      ['an event stream', SSE],
      ['chunked text', {'Content-Type': 'text/plain'}],
      ['a body that is stored as on the wire', {'Content-Type': 'application/octet-stream'}],
    ]) {
      it(`passes ${kind} on live and replays its chunks, in ${coding} or plain`, async () => {
        const site = await startFeed({coding, headers});
        assert.deepEqual((await site.record(EVENTS)).texts(), EVENTS);
        await assertValidSnapshots(site.proxy);
        const proxy = await site.replay();
        for (const accepted of [coding, undefined]) {
          const client = await hearAll(proxy, accepted);
          assert.deepEqual([client.state, client.texts()], ['ended', EVENTS]);
          assert.equal(client.response.headers['content-encoding'] ?? 'identity', accepted ?? 'identity');
        }
      });
    }
  }

  for (const coding of ['identity', 'gzip']) {
    it(`replays edited text in ${coding}, longer or shorter`, async () => {
      const site = await startFeed({coding});
      await site.record(EVENTS);
      for (const texts of [[...EVENTS, event('more')], [event(1)], []]) {
        editHar(onlySnapshot(site.proxy), log => (log.entries[0].response.content.text = texts.join('')));
        const client = await hearAll(await site.replay(), coding);
        assert.deepEqual([client.state, client.text()], ['ended', texts.join('')]);
        assert.deepEqual(client.texts().slice(0, 2), texts.slice(0, 2));
      }
    });

    it(`stores a character, a secret and a token in one piece when ${coding} chunks split them`, async () => {
      const token = 'Zx81Qw7Lp0Hh42Kd';
      const whole = Buffer.from(
        event('☕') + event(KEY) + event(`{"access_token":"${token}"}`) + event('end'),
      );
      const cuts = [0, 7, ...['1Lmv', 'ss_token', '7Lp0', 'data: end'].map(mark => whole.indexOf(mark))];
      const site = await startFeed({coding, secrets: {KEY}});
      const live = await site.record(cuts.map((cut, i) => whole.subarray(cut, cuts[i + 1])));
      assert.equal(live.text(), whole.toString());
      const {text} = onlyEntry(site.proxy).response.content;
      assert.match(text, /☕/);
      assert.doesNotMatch(text, /mk7Q|Yb8N|Zx81|42Kd/);

      const client = await hearAll(await site.replay(), coding);
      assert.equal(client.text().replace(/__redacted_\w+__/, token), whole.toString());
      assert.deepEqual([client.texts().length, client.texts().at(-1)], [cuts.length, event('end')]);
    });
  }

  it('names a damaged _chunks', async () => {
    const site = await startFeed();
    await site.record(EVENTS);
    editHar(onlySnapshot(site.proxy), log => (log.entries[0].response.content._chunks = '12 34'));
    const {status, text} = await call(await site.replay(), '/feed');
    assert.equal(status, 500);
    assert.match(text, /"_chunks" is not of the form/);
  });

  it('stays readable when the clock is set back in mid-stream', async () => {
    const site = await startFeed();
    const client = await site.record([EVENTS[0]], {end: false});
    const {now} = clock;
    afterTest(() => (clock.now = now));
    clock.now = () => now() - 60_000;
    site.feeds[0].end(EVENTS[1]);
    await client.finished();
    await assertValidSnapshots(site.proxy);
    assert.deepEqual((await hearAll(await site.replay())).texts(), EVENTS.slice(0, 2));
  });

  it('shares a live stream, from its start, and goes on when the first client leaves', async () => {
    const site = await startFeed();
    const first = await site.record(EVENTS.slice(0, 2), {end: false});
    const second = await listen(site.proxy, 'identity');
    first.leave();
    await sleep(150);
    site.feeds[0].end(EVENTS[2]);
    assert.deepEqual((await second.finished()).texts(), EVENTS);
    assert.equal(site.backend.requests.length, 1);
    assert.deepEqual((await hearAll(await site.replay())).texts(), EVENTS);
  });

  it('cuts every client off, and stores nothing, when the backend is cut', async () => {
    const site = await startFeed();
    const clients = [await site.record(EVENTS, {end: false}), await listen(site.proxy, 'identity')];
    site.feeds[0].res.destroy();
    for (const client of clients) assert.equal((await client.finished()).state, 'cut');
    await site.proxy.stop();
    assert.deepEqual(snapshotFiles(site.proxy.cachePath), []);
  });
});

describe('timing', () => {
  const PAUSE = 120;
  /** Timers and the stored times round to milliseconds, and the head takes a moment to reach the proxy. */
  const atLeast = (time, pauses) => assert.ok(time >= pauses * PAUSE - 20, `${time} ms for ${pauses} pauses`);

  for (const [kind, headers, pausesToFirstChunk] of [
    ['a stream', SSE, 2],
    ['a body with a length', {'Content-Length': 2}, 3],
  ]) {
    it(`'recorded' restores the times of the head, the body and the end of ${kind}`, async () => {
      const site = await startSite(async (req, res) => {
        const steps = [
          () => res.writeHead(200, headers).flushHeaders(),
          () => res.write('a'),
          () => res.write('b'),
        ];
        for (const step of [...steps, () => res.end()]) await sleep(PAUSE).then(step);
      });
      await call(site.proxy, '/');
      const proxy = await site.replay({timing: 'recorded'});
      const start = performance.now();
      const response = await open(proxy, 'http://api.test/');
      atLeast(performance.now() - start, 1);
      const times = [];
      for await (const _ of response) times.push(performance.now() - start);
      atLeast(times[0], pausesToFirstChunk);
      atLeast(times.at(-1), 3);
      atLeast(performance.now() - start, headers === SSE ? 4 : 3);
    });
  }

  it('does not wait by default, and stop() does not wait for a paced replay', async () => {
    const site = await startFeed();
    await site.record(EVENTS);
    editHar(onlySnapshot(site.proxy), ({entries: [entry]}) => {
      entry.response.content._chunks = '11@0 12@3600000 13@7200000';
      entry.timings.receive = 7_200_000;
    });
    assert.deepEqual((await hearAll(await site.replay())).texts(), EVENTS);
    const paced = await site.replay({timing: 'recorded'});
    const client = await listen(paced);
    await client.hears(1);
    await paced.stop();
    assert.deepEqual([(await client.finished()).state, client.texts()], ['cut', [EVENTS[0]]]);
  });
});

describe('back-pressure', () => {
  for (const mode of ['auto', 'passthrough']) {
    it(`a paused client stalls the backend in ${mode} mode, which is no timeout`, async () => {
      const piece = Buffer.alloc(64 * 1024, 'x');
      let [written, wanted] = [0, 4096];
      const site = await startSite(
        async (req, res) => {
          res.writeHead(200, {'Content-Type': 'application/octet-stream'});
          for (; written < wanted; written++) await new Promise(resolve => res.write(piece, resolve));
          res.end();
        },
        {mode, timeout: 800},
      );
      const response = await open(site.proxy, 'http://api.test/');
      for (let before; before !== written; await sleep(1000)) before = written;
      assert.ok(written < wanted, 'the backend wrote everything');
      wanted = written + 10;
      let length = 0;
      response.on('data', chunk => (length += chunk.length));
      await until(() => response.readableEnded);
      assert.equal(length, wanted * piece.length);
    });
  }

  it('a paused client does not stall another one on the same stream, and misses nothing', async () => {
    const site = await startFeed();
    const slow = await listen(site.proxy, 'identity');
    slow.response.pause();
    const parts = Array.from({length: 12}, (_, i) => event(String(i % 10).repeat(1024 * 1024)));
    await site.record(parts);
    slow.response.resume();
    assert.ok((await slow.finished()).text() === parts.join(''));
    assert.ok((await hearAll(await site.replay())).text() === parts.join(''));
  });
});
