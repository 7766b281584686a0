const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {snapshotFiles} = require('../support/files');
const {replayOf} = require('../support/replay');
const {framed, plain, zipped, startService} = require('../redaction/grpc-support');

const KEY = 'Zx81Qw7Lp0Vb42Nm9Kd3';
const DUMMY = 'dummydummydummydummy';
const MIB = 1024 * 1024;

describe('compressed gRPC messages', () => {
  for (const [name, filler, compress] of [
    ['in a stream of over 8 MiB', () => Buffer.alloc(9 * MIB), plain],
    ['after one that expands to over 64 MiB', () => Buffer.alloc(65 * MIB), zipped],
  ]) {
    it(`are searched ${name}`, async () => {
      const body = Buffer.concat([zipped('a'), compress(filler()), zipped(KEY), plain('')]);
      const {backend, proxy, call} = await startService(body, {secrets: {KEY}});
      assert.ok((await call(plain('hi'))).body.equals(body));
      const replaying = await replayOf(proxy, backend, {secrets: {KEY: DUMMY}});
      const expected = Buffer.concat([plain('a'), plain(filler()), plain(DUMMY), plain('')]);
      assert.ok((await call(plain('hi'), replaying)).body.equals(expected));
    }).timeout(120_000);
  }

  it('are refused at once as a request that is a bomb', async () => {
    const bomb = framed(1, Buffer.concat(Array(5).fill(zlib.gzipSync(Buffer.alloc(16 * MIB)))));
    const {proxy, call} = await startService(plain('ok'));
    const answer = await call(Buffer.concat(Array(20).fill(bomb)));
    assert.equal(answer.headers['grpc-status'], '8');
    assert.match(answer.headers['grpc-message'], /expands past the limit/);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });
});
