const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');
const zlib = require('node:zlib');
const {startBackend} = require('../support/backend');
const {editHar, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../support/snapshots');
const {rawFrame: zstd, skippable} = require('./zstd-samples');

const TEXT = `{"greeting":"héllo","padding":"${'abc'.repeat(50)}"}`;
const decoders = {gzip: zlib.gunzipSync, deflate: zlib.inflateSync, br: zlib.brotliDecompressSync};
const ALL = 'gzip, deflate, br';

function decoded({headers, body}) {
  if (headers['content-length']) assert.equal(Number(headers['content-length']), body.length);
  const codings = headers['content-encoding']?.split(/, */) ?? [];
  return codings.reduceRight((data, coding) => decoders[coding.toLowerCase()](data), body).toString();
}

const accepting = codings => ({headers: codings === undefined ? {} : {'Accept-Encoding': codings}});

async function record(coding, wire, {status = 200, headers = {}, asks = {}} = {}) {
  const backend = await startBackend((req, res) => {
    const head = {
      'Content-Type': 'application/json',
      'Content-Encoding': coding,
      'Content-Length': wire.length,
    };
    res.writeHead(status, {...head, ...headers}).end(wire);
  });
  const proxy = await startProxy();
  const options = {headers: {'Accept-Encoding': `${ALL}, zstd`, ...asks}};
  const live = await send(proxy, backend.url, options);
  assert.deepEqual([live.headers['content-encoding'], live.body], [coding, wire]);
  return {backend, proxy, options};
}

describe('compressed responses', () => {
  for (const [name, coding, wire] of [
    ['gzip', 'gzip', zlib.gzipSync(TEXT, {level: 0})],
    ['gzip in capitals', 'GZIP', zlib.gzipSync(TEXT)],
    [
      'gzip in two members',
      'gzip',
      Buffer.concat([TEXT.slice(0, 5), TEXT.slice(5)].map(t => zlib.gzipSync(t))),
    ],
    ['deflate', 'deflate', zlib.deflateSync(TEXT)],
    ['deflate without its wrapper', 'deflate', zlib.deflateRawSync(TEXT)],
    ['Brotli', 'br', zlib.brotliCompressSync(TEXT)],
    ['zstd', 'zstd', zstd(TEXT)],
    ['zstd in two frames', 'zstd', Buffer.concat([zstd(TEXT.slice(0, 5)), zstd(TEXT.slice(5))])],
    ['zstd after a skippable frame', 'zstd', Buffer.concat([skippable('note'), zstd(TEXT)])],
    ['two codings', 'gzip, br', zlib.brotliCompressSync(zlib.gzipSync(TEXT))],
  ]) {
    it(`stores ${name} as text that can be edited`, async () => {
      const {backend, proxy} = await record(coding, wire);
      await assertValidSnapshots(proxy);
      assert.equal(onlyEntry(proxy).response.content.text, TEXT);
      const replay = await replayOf(proxy, backend);
      assert.equal(decoded(await send(replay, backend.url, accepting(ALL))), TEXT);

      editHar(onlySnapshot(proxy), log => (log.entries[0].response.content.text = '"édité"'));
      const edited = await send(await replayOf(replay, backend), backend.url, accepting(ALL));
      assert.equal(decoded(edited), '"édité"');
      assert.equal(edited.headers['content-length'], String(edited.body.length));
    });
  }

  it('replays to each client in a coding it accepts', async () => {
    const {backend, proxy} = await record('br', zlib.brotliCompressSync(TEXT));
    const replay = await replayOf(proxy, backend);
    for (const [accepted, allowed] of [
      ['br', ['br']],
      [undefined, [undefined]],
      ['', [undefined]],
      ['identity', [undefined]],
      ['gzip', ['gzip', undefined]],
      ['gzip, br;q=0', ['gzip', undefined]],
      ['*, br; q=0.0', ['gzip', 'deflate', undefined]],
      ['gzip, identity;q=0', ['gzip']],
      ['BR;q=0.5', ['br']],
    ]) {
      const got = await send(replay, backend.url, accepting(accepted));
      const coding = got.headers['content-encoding'];
      assert.ok(allowed.includes(coding), `${coding} for "${accepted}"`);
      assert.equal(decoded(got), TEXT);
    }
  });

  for (const size of [1000, 300_000]) {
    it(`decodes ${size} compressed binary bytes for a client that accepts no coding`, async () => {
      const data = createHash('shake256', {outputLength: size}).digest();
      const {backend, proxy} = await record('gzip', zlib.gzipSync(data), {
        headers: {'Content-Type': 'image/png'},
      });
      const got = await send(await replayOf(proxy, backend), backend.url);
      assert.equal(got.headers['content-encoding'], undefined);
      assert.ok(got.body.equals(data));
    });
  }

  const stored = zlib.gzipSync(TEXT, {level: 0});
  const digest = algorithm => createHash(algorithm).update(stored).digest('base64');
  for (const [name, wire, details] of [
    ['Content-MD5', stored, {headers: {'Content-MD5': digest('md5')}}],
    ['Content-Digest', stored, {headers: {'Content-Digest': `sha-256=:${digest('sha256')}:`}}],
    [
      'a range',
      stored.subarray(0, 20),
      {status: 206, headers: {'Content-Range': `bytes 0-19/${stored.length}`}, asks: {Range: 'bytes=0-19'}},
    ],
    ['a body that is not the gzip it claims to be', Buffer.from('plain after all')],
    ['an empty body labelled gzip', Buffer.alloc(0)],
  ]) {
    it(`keeps the wire bytes for ${name}`, async () => {
      const {backend, proxy, options} = await record('gzip', wire, details);
      await assertValidSnapshots(proxy);
      const got = await send(await replayOf(proxy, backend), backend.url, options);
      assert.deepEqual([got.headers['content-encoding'], got.body], ['gzip', wire]);
    });
  }

  it('never mends a truncated gzip stream into a complete one', async () => {
    const wire = stored.subarray(0, -30);
    const {backend, proxy, options} = await record('gzip', wire);
    const got = await send(await replayOf(proxy, backend), backend.url, options);
    if (snapshotFiles(proxy.cachePath).length > 0) assert.deepEqual(got.body, wire);
    else assert.equal(got.headers['x-hcp-error'], 'miss');
  });
});
