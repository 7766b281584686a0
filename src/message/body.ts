import type {Readable} from 'node:stream';

/** A body too large for memory. It can be read any number of times. */
export interface LargeBody extends AsyncIterable<Buffer> {
  readonly length: number;
}

/** A body that has arrived in full. */
export type WholeBody = Buffer | LargeBody;

/** A whole body, or a stream that can be read once. */
export type Body = Buffer | AsyncIterable<Buffer>;

export const EMPTY: Buffer = Buffer.alloc(0);

export const isWhole = (body: Body): body is WholeBody => 'length' in body;

export const piecesOf = (body: Body): AsyncIterable<Buffer> | Buffer[] =>
  Buffer.isBuffer(body) ? [body] : body;

export async function inMemory(body: WholeBody): Promise<Buffer> {
  if (Buffer.isBuffer(body)) return body;
  const pieces: Buffer[] = [];
  for await (const piece of body) pieces.push(piece);
  return Buffer.concat(pieces);
}

/** A Node stream's chunks as they came. Its own iterator would join those that wait in its buffer. */
export class StreamBody implements AsyncIterable<Buffer> {
  constructor(readonly stream: Readable) {
    // A failure before the first read stays in `stream.errored`.
    stream.on('error', ignore);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Buffer> {
    const {stream} = this;
    const waiting: Buffer[] = [];
    let wake = ignore;
    stream.on('data', (chunk: Buffer) => {
      waiting.push(chunk);
      stream.pause();
      wake();
    });
    for (const event of ['end', 'error', 'close']) stream.on(event, () => wake());
    try {
      for (;;) {
        const chunk = waiting.shift();
        if (chunk) yield chunk;
        else if (stream.readableEnded) return;
        else if (stream.destroyed) throw cutShort(stream);
        else await new Promise<void>(resolve => ((wake = resolve), stream.resume()));
      }
    } finally {
      if (!stream.readableEnded) stream.destroy();
    }
  }
}

export const cutShort = (stream: Readable): Error =>
  stream.errored ?? new Error('the connection closed before the end of the body');

export function ignore(): void {}
