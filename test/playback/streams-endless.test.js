const assert = require('node:assert/strict');
const {once} = require('node:events');
const {afterTest} = require('../support/cleanup');
const {snapshotFiles, tempFolder} = require('../support/files');
const {runInNewProcess} = require('../support/replay');
const {assertValidSnapshots, onlyEntry} = require('../support/snapshots');
const {sleep, until} = require('../support/waiting');
const {CODINGS, event, listen, startFeed} = require('./streams-support');

const EVENTS = ['one', 'two'].map(event);
const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const TEXT = {'Content-Type': 'text/plain'};
const saved = site => until(() => snapshotFiles(site.proxy.cachePath).length > 0);

async function assertStaysOpen(proxy, coding, texts) {
  const client = await listen(proxy, coding);
  await client.hears(Buffer.byteLength(texts.join('')));
  await sleep(50);
  assert.deepEqual([client.state, client.texts()], ['open', texts]);
}

/** The backend goes on after the client has left. */
async function leaveTalking(site, parts) {
  (await site.record(parts, {end: false})).leave();
  await until(() => site.proxy.connections().length === 0);
  const feed = site.feeds.at(-1);
  const timer = setInterval(() => feed.write('unheard\n'), 10);
  afterTest(() => clearInterval(timer));
}

describe('endless streams', () => {
  for (const coding of Object.keys(CODINGS)) {
    it(`saves what a client saw of a stream in ${coding}, and replays it without an end`, async () => {
      const site = await startFeed({coding});
      await leaveTalking(site, EVENTS);
      await saved(site);
      await until(() => site.feeds[0].res.destroyed);
      await assertValidSnapshots(site.proxy);
      const {_open, text} = onlyEntry(site.proxy).response.content;
      assert.deepEqual([_open, text], [true, EVENTS.join('')]);
      await assertStaysOpen(site.proxy, coding, EVENTS);
      assert.equal(site.backend.requests.length, 1);
      const proxy = await site.replay();
      for (const accepted of [coding, undefined]) await assertStaysOpen(proxy, accepted, EVENTS);
    });
  }

  for (const [kind, texts] of Object.entries({talkative: EVENTS, silent: []})) {
    it(`saves a ${kind} stream at stop()`, async () => {
      const site = await startFeed();
      await site.record(texts, {end: false});
      await assertStaysOpen(await site.replay({timing: 'recorded'}), undefined, texts);
    });
  }

  it('keeps an expired stream that ended, when a client leaves its refresh early', async () => {
    const site = await startFeed({ttl: 0});
    await site.record(EVENTS);
    (await site.record([EVENTS[0]], {end: false})).leave();
    const [warning] = await until(
      () => site.proxy.report().warnings.length > 0 && site.proxy.report().warnings,
    );
    assert.match(warning, /Kept the expired .* HCP_MODE=record/);
    assert.equal((await (await listen(await site.replay())).finished()).text(), EVENTS.join(''));
  });

  it('drops an event that was left unfinished', async () => {
    const site = await startFeed({secrets: {KEY}});
    await site.record([EVENTS[0], `data: ${KEY.slice(0, 15)}`], {end: false});
    const proxy = await site.replay();
    assert.equal(onlyEntry(proxy).response.content._chunks.replace(/@\d+/g, ''), '11');
    await assertStaysOpen(proxy, undefined, [EVENTS[0]]);
  });

  for (const [half, tail] of [
    ['a secret', KEY.slice(0, 15)],
    ['a character', Buffer.from('☕').subarray(0, 2)],
  ]) {
    it(`drops half ${half} from the end of plain text`, async () => {
      const site = await startFeed({headers: TEXT, secrets: {KEY}});
      await leaveTalking(site, ['so far é ', tail]);
      await site.proxy.stop();
      assert.equal(onlyEntry(site.proxy).response.content.text, 'so far é ');
    });
  }

  it('finds a secret in an unfinished compressed body of one chunk', async () => {
    const site = await startFeed({headers: TEXT, coding: 'br', secrets: {KEY}});
    await leaveTalking(site, [`key ${KEY}\n`]);
    await site.proxy.stop();
    assert.match(onlyEntry(site.proxy).response.content.text, /^key __\w+__\n$/);
  });

  it('replays an unfinished body of another type, but asks again where it may', async () => {
    const site = await startFeed({headers: TEXT});
    await leaveTalking(site, EVENTS);
    await saved(site);
    await assertStaysOpen(await site.reopen({mode: 'replay'}), undefined, EVENTS);
    await site.record(['whole']);
    const {_open, text} = onlyEntry(site.proxy).response.content;
    assert.deepEqual([_open, text], [undefined, 'whole']);
  });

  it('keeps a whole download rather than an unfinished one', async () => {
    const site = await startFeed({headers: TEXT, ttl: 1});
    await site.record(['whole']);
    await sleep(5);
    await leaveTalking(site, EVENTS);
    await site.proxy.stop();
    assert.equal(onlyEntry(site.proxy).response.content.text, 'whole');
  });

  it('asks again for a stream whose status says so', async () => {
    const site = await startFeed({status: 503});
    await leaveTalking(site, EVENTS);
    await saved(site);
    await listen(site.proxy, 'identity');
    assert.equal(site.backend.requests.length, 2);
  });

  it('does not store a download that only stalled', async () => {
    const site = await startFeed({headers: TEXT});
    await site.record(EVENTS, {end: false});
    await site.proxy.stop();
    assert.deepEqual(snapshotFiles(site.proxy.cachePath), []);
  });

  it('lets the process exit after stop(), recording and replaying', async () => {
    const site = await startFeed();
    const input = {cachePath: tempFolder(), target: site.backend.url};
    const child = runInNewProcess(async (HttpCachingProxy, options) => {
      for (const mode of ['auto', 'replay']) {
        const proxy = new HttpCachingProxy({...options, mode, timing: 'recorded'});
        await proxy.start();
        const {value} = await (await fetch(proxy.url)).body.getReader().read();
        process.stdout.write(value);
        await proxy.stop();
      }
    }, input);
    let output = '';
    child.stdout.on('data', text => (output += text));
    await until(() => site.feeds.length > 0);
    site.feeds[0].write(EVENTS[0]);
    assert.deepEqual([await once(child, 'close'), output], [[0, null], EVENTS[0].repeat(2)]);
  });
});
