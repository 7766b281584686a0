import {formatSize} from '../support/units';

/** A stream that keeps what passes, so that it can be read again once it has ended within `limit` bytes. */
export class BodyCopy implements AsyncIterable<Buffer> {
  /** Set at the end, unless the body was too large. */
  whole?: Buffer;
  #isRead = false;

  constructor(
    private readonly source: AsyncIterable<Buffer>,
    private readonly limit: number,
  ) {}

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    if (this.whole) return yield this.whole;
    if (this.#isRead) {
      throw new Error(
        `the body has been sent on, and is unfinished or over ${formatSize(this.limit)}; read it before that`,
      );
    }
    this.#isRead = true;
    const pieces: Buffer[] = [];
    let length = 0;
    for await (const chunk of this.source) {
      if ((length += chunk.length) <= this.limit) pieces.push(chunk);
      else pieces.length = 0;
      yield chunk;
    }
    if (length <= this.limit) this.whole = Buffer.concat(pieces);
  }
}
