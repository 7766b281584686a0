const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const zlib = require('node:zlib');
const {OpenAI} = require('openai');
const {startBackend} = require('../support/backend');
const {editHar, snapshotFiles} = require('../support/files');
const {open, readResponse, send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../support/snapshots');
const {settled, sleep, until} = require('../support/waiting');

const SSE = {'Content-Type': 'text/event-stream'};
const EVENTS = ['data: one\n\n', 'data: two\n\n', 'data: three\n\n'];
const texts = ({chunks}) => chunks.map(String);

const streaming = (chunks, {gap = 10, headers = SSE} = {}) =>
  startBackend(async (_req, res) => {
    res.writeHead(200, headers);
    for (const chunk of chunks) {
      res.write(chunk);
      await sleep(gap);
    }
    res.end();
  });

/** Reads on in the background; `text` grows, and `ended` says how it ended. */
function follow(response) {
  const seen = {text: '', ended: undefined, leave: () => response.destroy()};
  response.on('data', chunk => (seen.text += chunk));
  response.on('end', () => (seen.ended = 'whole')).on('error', () => (seen.ended = 'cut'));
  return seen;
}

describe('streams', () => {
  it('passes events on while the backend is still sending, to every client that shares the call', async () => {
    let live;
    const backend = await startBackend((_req, res) => (live = res).writeHead(200, SSE).write(EVENTS[0]));
    const proxy = await startProxy();
    const first = follow(await open(proxy, backend.url));
    await until(() => first.text === EVENTS[0]);
    const second = follow(await open(proxy, backend.url));
    live.end(EVENTS[1]);
    await until(() => first.ended && second.ended);
    assert.deepEqual([first.text, second.text], Array(2).fill(EVENTS[0] + EVENTS[1]));
    assert.equal(backend.requests.length, 1);
  });

  it('replays the same chunks, from readable text', async () => {
    const backend = await streaming(EVENTS);
    const proxy = await startProxy();
    await send(proxy, backend.url);
    assert.equal(onlyEntry(proxy).response.content.text, EVENTS.join(''));
    await assertValidSnapshots(proxy);
    assert.deepEqual(texts(await send(await replayOf(proxy, backend), backend.url)), EVENTS);
  });

  it('keeps the chunks apart for a fetch of this process that takes a socket', async () => {
    const backend = await streaming(EVENTS);
    const proxy = await startProxy();
    await send(proxy, backend.url);
    (await replayOf(proxy, backend, {loopback: true, rules: [{}]})).intercept();
    const chunks = [];
    for await (const chunk of (await fetch(backend.url)).body) chunks.push(Buffer.from(chunk));
    assert.deepEqual(texts({chunks}), EVENTS);
  });

  it('gives the last chunk whatever a hand edit adds', async () => {
    const backend = await streaming(EVENTS);
    const proxy = await startProxy();
    await send(proxy, backend.url);
    editHar(onlySnapshot(proxy), log => (log.entries[0].response.content.text += 'data: four\n\n'));
    const replayed = await send(await replayOf(proxy, backend), backend.url);
    assert.deepEqual(texts(replayed), [EVENTS[0], EVENTS[1], `${EVENTS[2]}data: four\n\n`]);
  });

  it('keeps the events of a compressed stream apart, in either coding', async () => {
    const backend = await startBackend(async (_req, res) => {
      const gzip = zlib.createGzip();
      gzip.pipe(res.writeHead(200, {...SSE, 'Content-Encoding': 'gzip'}));
      for (const event of EVENTS) {
        gzip.write(event);
        gzip.flush();
        await sleep(20);
      }
      gzip.end();
    });
    const proxy = await startProxy();
    const headers = {'Accept-Encoding': 'gzip'};
    await send(proxy, backend.url, {headers});
    const replay = await replayOf(proxy, backend);
    assert.deepEqual(texts(await send(replay, backend.url)), EVENTS);
    const {chunks, body} = await send(replay, backend.url, {headers});
    assert.equal(zlib.gunzipSync(body).toString(), EVENTS.join(''));
    const soFar = count =>
      zlib
        .gunzipSync(Buffer.concat(chunks.slice(0, count)), {finishFlush: zlib.constants.Z_SYNC_FLUSH})
        .toString();
    assert.ok(chunks.some((_, i) => soFar(i + 1) === EVENTS[0] + EVENTS[1]));
  });

  it('handles a character and secrets that are split across chunks', async () => {
    const whole = Buffer.from(
      'data: é key-12345-secret\n\ndata: {"access_token":"tok-67890-issued"}\n\ndata: end\n\n',
    );
    const cuts = [0, 7, 15, whole.indexOf('67890'), whole.indexOf('data: end'), whole.length];
    const backend = await streaming(cuts.slice(1).map((end, i) => whole.subarray(cuts[i], end)));
    const proxy = await startProxy({secrets: {KEY: 'key-12345-secret'}});
    await send(proxy, backend.url);
    assert.doesNotMatch(fs.readFileSync(onlySnapshot(proxy), 'utf8'), /12345-secret|67890-issued/);
    assert.match(onlyEntry(proxy).response.content.text, /^data: é __secret_KEY__\n/);
    assert.deepEqual((await send(proxy, backend.url)).body, whole);
    const {chunks, text} = await send(
      await replayOf(proxy, backend, {secrets: {KEY: 'dummy-value'}}),
      backend.url,
    );
    assert.match(text, /^data: é dummy-value\n\ndata: {"access_token":"__redacted_\w+"}\n\ndata: end\n\n$/);
    assert.deepEqual([chunks[0].length, String(chunks.at(-1))], [7, 'data: end\n\n']);
  });

  it("replays at the recorded pace with timing: 'recorded'", async () => {
    const backend = await startBackend(async (req, res) => {
      await sleep(150);
      if (req.url === '/plain') return res.end('late');
      res.writeHead(200, SSE).write(EVENTS[0]);
      await sleep(200);
      res.end(EVENTS[1]);
    });
    const proxy = await startProxy();
    for (const path of ['/plain', '/events']) await send(proxy, backend.url + path);
    const replay = await replayOf(proxy, backend, {timing: 'recorded'});
    for (const [path, atLeast, text] of [
      ['/plain', 130, 'late'],
      ['/events', 300, EVENTS[0] + EVENTS[1]],
    ]) {
      const start = performance.now();
      assert.equal((await send(replay, backend.url + path)).text, text);
      assert.ok(performance.now() - start >= atLeast, path);
    }
  });

  for (const ending of ['the client leaves', 'the proxy stops']) {
    it(`saves an endless stream when ${ending}, and its replay stays open`, async () => {
      const backend = await startBackend((_req, res) =>
        res.writeHead(200, SSE).write(`${EVENTS[0]}data: hal`),
      );
      const proxy = await startProxy();
      const live = follow(await open(proxy, backend.url));
      await until(() => live.text);
      if (ending === 'the client leaves') {
        live.leave();
        await until(() => snapshotFiles(proxy.cachePath).length > 0);
      }
      const replay = await replayOf(proxy, backend, {mode: 'auto'});
      const replayed = follow(await open(replay, backend.url));
      await until(() => replayed.text);
      await sleep(100);
      assert.deepEqual([replayed.text, replayed.ended, replay.report().hits], [EVENTS[0], undefined, 1]);
      await replay.stop();
      assert.equal(await until(() => replayed.ended), 'cut');
    });
  }

  it('asks again for an open-ended body of an ordinary type, which may have been a download', async () => {
    const backend = await startBackend((_req, res) => {
      if (backend.requests.length > 1) return res.end('all of it');
      const timer = setInterval(() => res.write('tick\n'), 10);
      res.on('close', () => clearInterval(timer));
    });
    const proxy = await startProxy();
    const live = follow(await open(proxy, backend.url));
    await until(() => live.text);
    live.leave();
    await until(() => snapshotFiles(proxy.cachePath).length > 0);
    assert.equal(onlyEntry(proxy).response.content._open, true);
    assert.equal((await send(proxy, backend.url)).text, 'all of it');
  });

  it('does not store a stream that the backend cuts', async () => {
    const backend = await startBackend((_req, res) =>
      res.writeHead(200, SSE).write(EVENTS[0], () => res.destroy()),
    );
    const proxy = await startProxy();
    await assert.rejects(readResponse(await open(proxy, backend.url)));
    await proxy.stop();
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });

  for (const mode of ['auto', 'passthrough']) {
    it(`lets a slow client hold the backend back in ${mode} mode`, async () => {
      const chunk = Buffer.alloc(1 << 16, 'x');
      let sent = 0;
      const backend = await startBackend(async (_req, res) => {
        for (res.writeHead(200, SSE); sent < 2e8; sent += chunk.length)
          if (!res.write(chunk)) await once(res, 'drain');
      });
      const response = await open(await startProxy({mode}), backend.url);
      response.on('error', () => {});
      assert.ok((await settled(() => sent)) < 5e7);
    });
  }

  it('records and replays the openai SDK with stream: true', async () => {
    const words = ['Hel', 'lo', '!'];
    const delta = content => `data: ${JSON.stringify({choices: [{index: 0, delta: {content}}]})}\n\n`;
    const backend = await streaming([...words.map(delta), 'data: [DONE]\n\n']);
    const ask = async (proxy, apiKey) => {
      const undo = proxy.intercept();
      const client = new OpenAI({apiKey, baseURL: `${backend.url}/v1`, maxRetries: 0});
      const heard = [];
      const stream = await client.chat.completions.create({
        model: 'm',
        messages: [{role: 'user', content: 'Hi'}],
        stream: true,
      });
      for await (const part of stream) heard.push(part.choices[0].delta.content);
      undo();
      return heard;
    };
    const proxy = await startProxy({loopback: true});
    assert.deepEqual(await ask(proxy, 'sk-made-up-0123456789'), words);
    assert.doesNotMatch(fs.readFileSync(onlySnapshot(proxy), 'utf8'), /sk-made-up/);
    assert.deepEqual(await ask(await replayOf(proxy, backend, {loopback: true}), 'dummy'), words);
  });
});
