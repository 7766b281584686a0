/* Frames written out by hand, as Node 20 has no compressor. */
const MAGIC = Buffer.from('28b52ffd', 'hex');

function littleEndian(value, length) {
  const bytes = Buffer.alloc(length);
  bytes.writeUIntLE(value, 0, length);
  return bytes;
}

/** One uncompressed block, of up to 255 bytes. */
function rawFrame(text) {
  const data = Buffer.from(text);
  return Buffer.concat([MAGIC, Buffer.of(0x20, data.length), littleEndian((data.length << 3) | 1, 3), data]);
}

/** Stands for `blocks` times 128 KiB of the letter a. */
function runFrame(blocks) {
  const block = i => [littleEndian((131072 << 3) | 2 | Number(i === blocks - 1), 3), Buffer.from('a')];
  return Buffer.concat([
    MAGIC,
    Buffer.of(0, 0x38),
    ...Array.from({length: blocks}, (_, i) => block(i)).flat(),
  ]);
}

const skippable = (content, variant = 0) =>
  Buffer.concat([
    littleEndian(0x184d2a50 + variant, 4),
    littleEndian(content.length, 4),
    Buffer.from(content),
  ]);

/** From Node 24's compressor, with a checksum. */
const COMPRESSED = {
  text: 'compressed, '.repeat(40),
  frame: Buffer.from('28b52ffd64e0009d000060636f6d707265737365642c200100d1574b1218246aa7', 'hex'),
};

module.exports = {rawFrame, runFrame, skippable, COMPRESSED};
