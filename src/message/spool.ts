import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {debugChannel} from '../support/debug';
import {asError, ProxyError} from '../support/errors';
import {type Body, cutShort, isWhole, StreamBody, type WholeBody} from './body';
import {bodyTooLarge} from './limits';

const debug = debugChannel('message');

export const MEMORY_LIMIT = 8 * 1024 * 1024;
export const READ_SIZE = 256 * 1024;
/** How much memory may stand in for a temporary folder that is full. */
const LIMIT_WITHOUT_DISK = 8 * MEMORY_LIMIT;
/** A buffer costs some 200 bytes besides its content, so this many are joined into one. */
const MOST_LOOSE_CHUNKS = 1024;

const openFiles = new FinalizationRegistry<number>(fd => fs.close(fd, () => {}));

export class NoRoomError extends ProxyError {
  constructor(cause: Error) {
    const advice = 'Make room there, or set TMPDIR to another folder.';
    super('limit', `A large body does not fit in ${os.tmpdir()} (${cause.message}). ${advice}`, {cause});
  }
}

/** Collects bytes: in memory at first, then in a file that has no name, so nothing is left behind. */
export class Spool {
  length = 0;
  #fd?: number;
  #onDisk = 0;
  /** What follows the bytes on disk. */
  #tail: Buffer[] = [];
  /** Where each of those starts. */
  #starts: number[] = [];
  #looseChunks = 0;
  /** Why the file could not grow. From then on, bytes stay in memory. */
  #diskError?: Error;

  constructor(private readonly maxLength = Infinity) {}

  /** Throws a `limit` error, and takes nothing, where `chunk` does not fit. */
  append(chunk: Buffer): void {
    const length = this.length + chunk.length;
    if (length > this.maxLength) throw bodyTooLarge(this.maxLength);
    if (this.#diskError && length - this.#onDisk > LIMIT_WITHOUT_DISK) throw new NoRoomError(this.#diskError);
    this.#tail.push(chunk);
    this.#starts.push(this.length);
    this.length = length;
    if (++this.#looseChunks === MOST_LOOSE_CHUNKS) {
      this.#tail.push(Buffer.concat(this.#tail.splice(-MOST_LOOSE_CHUNKS)));
      this.#starts.length = this.#tail.length;
      this.#looseChunks = 0;
    }
    if (length <= MEMORY_LIMIT || this.#diskError) return;
    try {
      this.#fd ??= this.#openFile();
      for (const piece of this.#tail) fs.writeFileSync(this.#fd, piece);
      [this.#onDisk, this.#tail, this.#starts, this.#looseChunks] = [length, [], [], 0];
    } catch (error) {
      this.#diskError = asError(error);
    }
  }

  read(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    if (start < this.#onDisk) fs.readSync(this.#fd!, bytes, 0, Math.min(end, this.#onDisk) - start, start);
    for (let i = this.#tailIndexAt(start); i < this.#tail.length && this.#starts[i] < end; i++) {
      const at = this.#starts[i];
      this.#tail[i].copy(bytes, Math.max(0, at - start), Math.max(0, start - at));
    }
    return bytes;
  }

  /** By halving, since a client that lags reads each of a stream's many small chunks. */
  #tailIndexAt(offset: number): number {
    let [low, high] = [0, this.#starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if (this.#starts[middle] <= offset) low = middle;
      else high = middle - 1;
    }
    return low;
  }

  toBody(length = this.length): WholeBody {
    if (length < this.length && length <= MEMORY_LIMIT) return this.read(0, length);
    if (length <= MEMORY_LIMIT) return this.#tail.length === 1 ? this.#tail[0] : Buffer.concat(this.#tail);
    return {length, [Symbol.asyncIterator]: () => this.#pieces(length)};
  }

  /** Gives the disk back at once. Otherwise that happens when the last reader's body is collected. */
  discard(): void {
    if (this.#fd === undefined) return;
    openFiles.unregister(this);
    fs.closeSync(this.#fd);
    this.#fd = undefined;
  }

  async *#pieces(length: number): AsyncGenerator<Buffer> {
    for (let at = 0; at < length; at += READ_SIZE) yield this.read(at, Math.min(length, at + READ_SIZE));
  }

  #openFile(): number {
    const file = path.join(os.tmpdir(), `hcp-${process.pid}-${Math.random().toString(36).slice(2)}`);
    debug?.('a body has outgrown memory, and goes to %s', file);
    const fd = fs.openSync(file, 'wx+', 0o600);
    openFiles.register(this, fd, this);
    fs.unlinkSync(file);
    return fd;
  }
}

/** Reads a body to its end. After a `limit` error the rest flows by, so that its sender can still be answered. */
export function readWhole(body: Body, maxLength = Infinity): WholeBody | Promise<WholeBody> {
  if (isWhole(body)) {
    if (body.length > maxLength) throw bodyTooLarge(maxLength);
    return body;
  }
  return new Promise((resolve, reject) => {
    let spool: Spool | undefined = new Spool(maxLength);
    const fail = (error: unknown): void => {
      spool?.discard();
      spool = undefined;
      reject(asError(error));
    };
    const take = (chunk: Buffer): void => {
      try {
        spool?.append(chunk);
      } catch (error) {
        fail(error);
      }
    };
    const end = (): void => spool && resolve(spool.toBody());
    if (!(body instanceof StreamBody)) return void forEachChunk(body, take).then(end).catch(fail);
    // Plain events: this runs for every replayed POST, and an async iterator costs several times as much.
    const {stream} = body;
    if (stream.destroyed) return fail(cutShort(stream));
    stream.on('data', take).on('end', end);
    stream.on('close', () => stream.readableEnded || fail(cutShort(stream)));
  });
}

async function forEachChunk(body: AsyncIterable<Buffer>, take: (chunk: Buffer) => void): Promise<void> {
  for await (const chunk of body) take(chunk);
}
