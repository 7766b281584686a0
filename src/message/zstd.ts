import {Duplex, type Transform} from 'node:stream';
import type * as FzstdModule from 'fzstd';
import {lazyModule} from '../support/lazy';
import {ignore} from './body';
import {type FramePart, FrameSplitter} from './zstd-frames';

const fzstdModule = lazyModule<typeof FzstdModule>('fzstd');

/** fzstd returns only when it has decoded all that it was given, and four bytes can stand for 128 KiB. */
const PORTABLE_SLICE = 256;

/** Gives all that a part holds, decoding no faster than it is taken. */
type PartDecoder = (part: FramePart) => Iterable<Buffer> | AsyncIterable<Buffer>;

/** Node's decoder stops for good at the end of a frame, unless the write ends there too. */
function nativeDecoder(native: Transform): PartDecoder {
  let wake = ignore;
  for (const event of ['readable', 'error', 'close']) native.on(event, () => wake());
  return async function* ({bytes}) {
    let isTaken = false;
    native.write(bytes, () => {
      isTaken = true;
      wake();
    });
    for (;;) {
      const plain = native.read() as Buffer | null;
      if (plain) yield plain;
      else if (native.destroyed) throw native.errored ?? new Error('the zstd decoder was closed');
      else if (isTaken) return;
      else await new Promise<void>(resolve => (wake = resolve));
    }
  };
}

/** fzstd holds a short frame back until it is told that no more will come, so each frame gets its own. */
function portableDecoder(): PartDecoder {
  const {Decompress} = fzstdModule();
  const decoded: Buffer[] = [];
  let frame: FzstdModule.Decompress | undefined;
  return function* ({bytes, endsFrame}) {
    frame ??= new Decompress(plain => plain.length > 0 && decoded.push(Buffer.from(plain)));
    for (let at = 0; at < bytes.length; at += PORTABLE_SLICE) {
      const end = at + PORTABLE_SLICE;
      frame.push(bytes.subarray(at, end), endsFrame && end >= bytes.length);
      yield* decoded.splice(0);
    }
    if (endsFrame) frame = undefined;
  };
}

/** Decodes any number of frames, with Node's own decoder where there is one. An `open` stream may stop short. */
export function zstdDecoder(native: Transform | undefined, open = false): Duplex {
  const frames = new FrameSplitter();
  const decode = native ? nativeDecoder(native) : portableDecoder();
  let wake = ignore;
  const feed = async (bytes: Buffer): Promise<void> => {
    for (const part of frames.split(bytes)) {
      for await (const plain of decode(part)) {
        if (!stream.push(plain)) await new Promise<void>(resolve => (wake = resolve));
      }
    }
  };
  const stream: Duplex = new Duplex({
    write: (bytes: Buffer, _encoding, done) => void feed(bytes).then(() => done(), done),
    read: () => wake(),
    final(done) {
      if (frames.isInFrame && !open) return done(new Error('the zstd stream ends in mid-frame'));
      stream.push(null);
      done();
    },
    destroy(error, done) {
      native?.destroy();
      done(error);
    },
  });
  return stream;
}
