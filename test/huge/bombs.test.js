const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {assertRefusal} = require('../support/refusal');

const MIB = 1024 * 1024;
/** 64 GiB of zeros, as gzip members within gzip. */
const bomb = () => zlib.gzipSync(Buffer.concat(Array(4096).fill(zlib.gzipSync(Buffer.alloc(16 * MIB)))));
/** 8 GiB of zeros in blocks of four bytes, by RFC 8878. */
const zstdBomb = () => Buffer.from(`28b52ffd0038${'02001000'.repeat(65535)}03001000`, 'hex');

describe('decompression', function () {
  this.timeout(120_000);
  const EXPANDS = /compressed body of \d+ bytes expands past the limit of 268435456/;

  for (const [coding, make] of Object.entries({'gzip, gzip': bomb, zstd: zstdBomb})) {
    it(`refuses a request that is a bomb in ${coding}`, async () => {
      const proxy = await startProxy({mode: 'replay'});
      const request = {method: 'POST', headers: {'Content-Encoding': coding}, body: make()};
      assertRefusal(await send(proxy, 'http://api.test/', request), EXPANDS);
    });
  }

  it('passes on a response that is a bomb, but stores nothing that it could not search', async () => {
    const packed = bomb();
    const backend = await startBackend((req, res) =>
      res.writeHead(200, {'Content-Encoding': 'gzip, gzip'}).end(packed),
    );
    const proxy = await startProxy();
    assert.deepEqual((await send(proxy, backend.url)).body, packed);
    assert.match(proxy.report().warnings.join(), EXPANDS);
    assert.deepEqual([proxy.report().recorded, snapshotFiles(proxy.cachePath)], [0, []]);
  });
});
