const assert = require('node:assert/strict');
const {once} = require('node:events');
const {setImmediate: nextTurn} = require('node:timers/promises');
const zlib = require('node:zlib');
const {decodeWhole, recodePieces} = require('../../dist/message/codings');
const {zstdDecoder} = require('../../dist/message/zstd');
const {COMPRESSED, rawFrame, runFrame, skippable} = require('./zstd-samples');

const whole = async (wire, how) => (await decodeWhole(wire, ['zstd'], how))?.toString();
const byPiece = async (pieces, open = false) =>
  (await recodePieces(pieces, 'decode', ['zstd'], open))?.map(String);

describe('zstd of several frames', () => {
  const frames = [
    [skippable('first'), ''],
    [rawFrame('a'), 'a'],
    [COMPRESSED.frame, COMPRESSED.text],
    [skippable('', 15), ''],
    [skippable(rawFrame('hidden'), 3), ''],
    [rawFrame(''), ''],
    [runFrame(2), 'a'.repeat(262144)],
    [rawFrame('z'), 'z'],
    [skippable('last'), ''],
  ];
  const wire = Buffer.concat(frames.map(([frame]) => frame));
  const text = frames.map(([, plain]) => plain).join('');

  it('decodes whole', async () => {
    assert.equal(await whole(wire), text);
  });

  for (const open of [false, true]) {
    it(`gives each chunk of ${open ? 'an endless' : 'a whole'} stream what its frame holds`, async () => {
      const expected = frames.slice(1).map(([, plain]) => plain);
      assert.deepEqual(
        await byPiece(
          frames.slice(1).map(([frame]) => frame),
          open,
        ),
        expected,
      );
    });
  }

  it('decodes wherever the chunks are cut', async () => {
    for (let at = 0; at <= wire.length; at++)
      assert.ok(
        (await byPiece([wire.subarray(0, at), wire.subarray(at)]))?.join('') === text,
        `cut at ${at}`,
      );
    assert.ok((await byPiece([...wire].map(byte => Buffer.of(byte)))).join('') === text);
  });

  it('takes a last frame that stops short only from a stream without an end', async () => {
    for (const last of [COMPRESSED.frame, skippable('note')]) {
      for (let length = 1; length < last.length; length++) {
        const cut = Buffer.concat([rawFrame('one'), last.subarray(0, length)]);
        assert.equal(await whole(cut), undefined);
        assert.equal(await byPiece([cut]), undefined);
        assert.match(await whole(cut, {open: true}), /^one/);
      }
    }
  });

  it('does not pass over other bytes after a frame, or a damaged frame', async () => {
    const reservedBlockType = rawFrame('two').fill(0x1f, 6, 7);
    for (const rest of [Buffer.from('not a frame'), reservedBlockType]) {
      assert.equal(await whole(Buffer.concat([rawFrame('one'), rest])), undefined);
      assert.equal(await byPiece([rawFrame('one'), rest]), undefined);
    }
  });

  it('counts all frames against the limits', async () => {
    const bomb = Buffer.concat(Array(4000).fill(runFrame(1)));
    await assert.rejects(whole(bomb, {maxBodySize: 1_000_000}), /larger than the limit of 1000000/);
    assert.equal(await byPiece([bomb]), undefined);
  });

  it('decodes no further than it is read', async () => {
    const decoder = zstdDecoder(zlib.createZstdDecompress?.());
    decoder.end(Buffer.concat(Array(100).fill(runFrame(100))));
    await once(decoder, 'readable');
    for (let turn = 0; turn < 50; turn++) await nextTurn();
    assert.ok(decoder.readableLength <= 1024 * 1024);
    decoder.destroy();
  });
});
