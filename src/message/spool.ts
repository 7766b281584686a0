import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {asError} from '../errors';
import {type Body, cutShort, isWhole, StreamBody, type WholeBody} from './body';

export const MEMORY_LIMIT = 8 * 1024 * 1024;
const READ_SIZE = 256 * 1024;

const openFiles = new FinalizationRegistry<number>(fd => fs.close(fd, () => {}));

/** Collects bytes: in memory at first, then in a file that has no name, so nothing is left behind. */
export class Spool {
  length = 0;
  #fd?: number;
  #onDisk = 0;
  /** What follows the bytes on disk. */
  #tail: Buffer[] = [];
  /** Where each of those starts. */
  #starts: number[] = [];
  /** Why the file could not grow. From then on, bytes stay in memory. */
  diskError?: Error;

  append(chunk: Buffer): void {
    this.#tail.push(chunk);
    this.#starts.push(this.length);
    this.length += chunk.length;
    if (this.length <= MEMORY_LIMIT || this.diskError) return;
    try {
      this.#fd ??= this.#openFile();
      fs.writeFileSync(this.#fd, this.#tail.length === 1 ? chunk : Buffer.concat(this.#tail));
      [this.#onDisk, this.#tail, this.#starts] = [this.length, [], []];
    } catch (error) {
      this.diskError = asError(error);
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

  async *#pieces(length: number): AsyncGenerator<Buffer> {
    for (let at = 0; at < length; at += READ_SIZE) yield this.read(at, Math.min(length, at + READ_SIZE));
  }

  #openFile(): number {
    const file = path.join(os.tmpdir(), `hcp-${process.pid}-${Math.random().toString(36).slice(2)}`);
    const fd = fs.openSync(file, 'wx+', 0o600);
    openFiles.register(this, fd);
    fs.unlinkSync(file);
    return fd;
  }
}

/** Reads a body to its end. */
export function readWhole(body: Body): WholeBody | Promise<WholeBody> {
  if (isWhole(body)) return body;
  return body instanceof StreamBody ? readStream(body) : readIterable(body);
}

/** Plain events: this runs for every replayed POST, and an async iterator costs several times as much. */
function readStream({stream}: StreamBody): Promise<WholeBody> {
  return new Promise((resolve, reject) => {
    if (stream.destroyed) return reject(cutShort(stream));
    const spool = new Spool();
    stream.on('data', (chunk: Buffer) => spool.append(chunk));
    stream.on('end', () => resolve(spool.toBody()));
    stream.on('close', () => stream.readableEnded || reject(cutShort(stream)));
  });
}

async function readIterable(body: AsyncIterable<Buffer>): Promise<WholeBody> {
  const spool = new Spool();
  for await (const chunk of body) spool.append(chunk);
  return spool.toBody();
}
