/* RFC 8878, section 3.1. */
const FRAME_MAGIC = 0xfd2fb528;
/** Its last four bits are free. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const RUN_LENGTH_BLOCK = 1;
const LONGEST_NUMBER = 4;

/** Yields the length of each field of a frame, and is told its value if it is short enough to be a number. */
function* fieldsOfFrame(): Generator<number, void, number> {
  const magic = yield 4;
  if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) {
    const contentLength = yield 4;
    yield contentLength;
    return;
  }
  if (magic !== FRAME_MAGIC) throw new Error('not a zstd frame');
  const descriptor = yield 1;
  const isSingleSegment = (descriptor & 0x20) !== 0;
  const windowSize = isSingleSegment ? 0 : 1;
  const dictionaryId = [0, 1, 2, 4][descriptor & 3];
  const contentSize = [isSingleSegment ? 1 : 0, 2, 4, 8][descriptor >> 6];
  yield windowSize + dictionaryId + contentSize;
  for (let isLast = false; !isLast;) {
    const blockHeader = yield 3;
    isLast = (blockHeader & 1) !== 0;
    yield ((blockHeader >> 1) & 3) === RUN_LENGTH_BLOCK ? 1 : blockHeader >> 3;
  }
  const hasChecksum = (descriptor & 4) !== 0;
  if (hasChecksum) yield 4;
}

/** Bytes that all belong to one frame. */
export interface FramePart {
  bytes: Buffer;
  endsFrame: boolean;
}

/** Cuts a zstd stream where its frames end, without decoding them, and leaves out the skippable ones. */
export class FrameSplitter {
  #fields?: ReturnType<typeof fieldsOfFrame>;
  #field = {length: 0, read: 0, value: 0};
  #isSkippable = false;

  get isInFrame(): boolean {
    return this.#fields !== undefined;
  }

  *split(bytes: Buffer): Generator<FramePart> {
    for (let start = 0; start < bytes.length;) {
      if (!this.#fields) {
        this.#isSkippable = bytes[start] !== (FRAME_MAGIC & 0xff);
        this.#fields = fieldsOfFrame();
        this.#nextField();
      }
      const end = this.#readFrame(bytes, start);
      if (!this.#isSkippable) yield {bytes: bytes.subarray(start, end), endsFrame: !this.isInFrame};
      start = end;
    }
  }

  /** Returns where the frame ends, or else where the bytes do. */
  #readFrame(bytes: Buffer, at: number): number {
    while (this.#fields) {
      const field = this.#field;
      const count = Math.min(field.length - field.read, bytes.length - at);
      if (count > 0 && field.length <= LONGEST_NUMBER)
        field.value += bytes.readUIntLE(at, count) * 256 ** field.read;
      field.read += count;
      at += count;
      if (field.read < field.length) break;
      this.#nextField();
    }
    return at;
  }

  #nextField(): void {
    const next = this.#fields!.next(this.#field.value);
    if (next.done) this.#fields = undefined;
    else this.#field = {length: next.value, read: 0, value: 0};
  }
}
