const assert = require('node:assert/strict');
const fs = require('node:fs');
const {text} = require('node:stream/consumers');
const zlib = require('node:zlib');
const {OriginSwap} = require('../../dist/listeners/reverse/origin-swap');
const {parseOrigin} = require('../../dist/message/url');
const {startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');

/** Runs `check(proxy.url, backend)` while recording, and on replay through another port. */
async function liveAndReplayed(handler, check) {
  const backend = await startBackend((req, res) => handler(req, res, backend.url));
  const proxy = await startProxy({target: backend.url});
  await check(proxy.url, backend);
  const replay = await replayOf(proxy, backend, {target: backend.url});
  await check(replay.url, backend);
  assert.deepEqual(replay.report().misses, []);
  return {proxy, backend};
}

const CODINGS = {identity: Buffer.from, gzip: zlib.gzipSync, br: zlib.brotliCompressSync};

describe("the target's own URL", () => {
  for (const [coding, encode] of Object.entries(CODINGS)) {
    for (const hasLength of [true, false]) {
      it(`leads back from headers and a body in ${coding}, ${hasLength ? 'with' : 'without'} a length`, async () => {
        const page = (req, res, origin) => {
          const body = encode(JSON.stringify({name: 'é', next: `${origin}/2`}));
          res.writeHead(200, {
            'Content-Type': 'application/json',
            'Content-Encoding': coding,
            Link: `<${origin}/2>; rel="next", <${origin}/9>; rel="last"`,
            'Operation-Location': `${origin}/job`,
            'Content-MD5': 'of-the-original',
            ...(hasLength && {'Content-Length': body.length}),
          });
          res.end(body);
        };
        await liveAndReplayed(page, async own => {
          const response = await fetch(own, {headers: {'Accept-Encoding': coding}});
          assert.deepEqual(await response.json(), {name: 'é', next: `${own}/2`});
          assert.equal(response.headers.get('link'), `<${own}/2>; rel="next", <${own}/9>; rel="last"`);
          assert.equal(response.headers.get('operation-location'), `${own}/job`);
          assert.equal(response.headers.has('content-length'), hasLength);
          assert.equal(response.headers.get('content-md5'), null);
        });
      });
    }
  }

  it('is what the backend and the snapshots get when the client sends it back', async () => {
    const {proxy, backend} = await liveAndReplayed(
      (req, res, origin) => res.end(`${origin}/queue`),
      async own => {
        const queue = await (await fetch(own)).text();
        const options = {method: 'POST', headers: {Referer: queue}, body: JSON.stringify({queue})};
        assert.equal((await fetch(`${own}/send?${new URLSearchParams({queue})}`, options)).status, 200);
      },
    );
    const queue = `${backend.url}/queue`;
    const {url, headers, body} = backend.requests[1];
    assert.deepEqual(
      [url, headers.referer, JSON.parse(body)],
      [`/send?queue=${encodeURIComponent(queue)}`, queue, {queue}],
    );
    for (const file of snapshotFiles(proxy.cachePath))
      assert.ok(!fs.readFileSync(file, 'utf8').includes(proxy.url));
  });

  it('is swapped in a body too large for memory', async () => {
    const lines = origin => `${origin}/${'x'.repeat(1000)}\n`.repeat(9000);
    await liveAndReplayed(
      (req, res, origin) => res.setHeader('Content-Type', 'text/plain').end(lines(origin)),
      async own => assert.ok((await (await fetch(own)).text()) === lines(own)),
    );
  });

  it('stays in a binary body, and text without it keeps its checksum', async () => {
    await liveAndReplayed(
      (req, res, origin) =>
        req.url === '/zip'
          ? res.setHeader('Content-Type', 'application/zip').end(origin)
          : res.setHeader('Content-MD5', 'kept').end('plain'),
      async (own, backend) => {
        assert.equal(await (await fetch(`${own}/zip`)).text(), backend.url);
        assert.equal((await fetch(own)).headers.get('content-md5'), 'kept');
      },
    );
  });

  for (const coding of ['identity', 'gzip']) {
    it(`does not hold back an event in ${coding}`, async () => {
      const backend = await startBackend((req, res) => {
        res.writeHead(200, {'Content-Type': 'text/event-stream', 'Content-Encoding': coding});
        const event = `data: ${backend.url}/next\n\n`;
        res.write(
          coding === 'gzip' ? zlib.gzipSync(event, {finishFlush: zlib.constants.Z_SYNC_FLUSH}) : event,
        );
      });
      const proxy = await startProxy({target: backend.url});
      const reader = (await fetch(proxy.url)).body.getReader();
      assert.equal(Buffer.from((await reader.read()).value).toString(), `data: ${proxy.url}/next\n\n`);
      await reader.cancel();
    });
  }

  it('fails a body that the backend cuts short', async () => {
    const backend = await startBackend((req, res) => {
      res.writeHead(200, {'Content-Type': 'text/plain', 'Content-Length': 100});
      res.write('some', () => res.destroy());
    });
    const proxy = await startProxy({target: backend.url});
    await assert.rejects(fetch(proxy.url).then(response => response.text()));
  });

  it('is found in each spelling, wherever the chunks end', async () => {
    const swap = new OriginSwap(parseOrigin('https://api.sh'), parseOrigin('http://localhost:1'));
    const others = 'https://api.sh.org https://api.shop https://api.sh:4430 http://api.sh https://api.sh@x';
    const given = String.raw`https://API.sh:443/a "//api.sh" wss://api.sh. https:\/\/api.sh\/ https%3A%2F%2Fapi.sh%2F ${others} https://api.sh`;
    const wanted = String.raw`http://localhost:1/a "http://localhost:1" ws://localhost:1. http:\/\/localhost:1\/ http%3A%2F%2Flocalhost%3A1%2F ${others} http://localhost:1`;
    assert.equal(swap.inText(given), wanted);
    for (let size = 1; size < given.length; size++) {
      const chunks = given.match(new RegExp(`.{1,${size}}`, 'g')).map(chunk => Buffer.from(chunk));
      assert.equal(await text(swap.inStream(chunks)), wanted, `in chunks of ${size}`);
    }
  });
});
