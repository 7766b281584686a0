import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import {Readable} from 'node:stream';
import {pipeline} from 'node:stream/promises';
import {codeOf, ProxyError} from '../errors';
import type {ExternalBody, RecordedBody} from '../har/entry';
import {lazy} from '../lazy';
import {type LargeBody, piecesOf, type WholeBody} from '../message/body';
import {moveInto, type SnapshotFolder} from './folder';

const cacache = lazy(() => require('cacache') as typeof import('cacache'));

export async function digestOf(body: WholeBody): Promise<ExternalBody> {
  const hash = createHash('sha256');
  for await (const chunk of piecesOf(body)) hash.update(chunk);
  return {digest: `sha256-${hash.digest('base64')}`, length: body.length};
}

/** Bodies too large for a HAR file, kept by digest in `.bodies/`. */
export class LargeBodies {
  readonly #root: string;

  constructor(private readonly folder: SnapshotFolder) {
    this.#root = path.join(folder.root, '.bodies');
  }

  /** Only the content moves in: cacache's index and temporary files have no place in git. */
  async put(body: WholeBody): Promise<ExternalBody> {
    const staging = this.folder.tempPath();
    try {
      const sink = cacache().put.stream(staging, 'body', {algorithms: ['sha256']});
      await pipeline(Readable.from(piecesOf(body), {objectMode: false}), sink as NodeJS.WritableStream);
      const stored = (await cacache().get.info(staging, 'body'))!;
      moveInto(stored.path, path.join(this.#root, path.relative(staging, stored.path)));
      return {digest: stored.integrity, length: body.length};
    } finally {
      fs.rmSync(staging, {recursive: true, force: true});
    }
  }

  async removeReplaced(old: RecordedBody, replacement: RecordedBody): Promise<void> {
    if (Buffer.isBuffer(old) || (!Buffer.isBuffer(replacement) && replacement.digest === old.digest)) return;
    await cacache().rm.content(this.#root, old.digest);
  }

  /** `file` is the snapshot that names the body. */
  async open({digest, length}: ExternalBody, file: string): Promise<LargeBody> {
    const damaged = (fault: string): ProxyError =>
      new ProxyError(
        'snapshot',
        `The body of ${file} ${fault} ${this.#root}. Restore that folder from git, or delete the snapshot to record it again.`,
      );
    const content = await cacache().get.hasContent(this.#root, digest);
    if (!content) throw damaged('is missing from');
    if (content.size !== length) throw damaged('has the wrong size in');
    const root = this.#root;
    return {
      length,
      async *[Symbol.asyncIterator]() {
        // The digest is checked at the end, so the last chunk waits: a damaged body must not look whole.
        let held: Buffer | undefined;
        const stream = cacache().get.stream.byDigest(root, digest);
        try {
          for await (const chunk of stream as AsyncIterable<Buffer>) {
            if (held) yield held;
            held = chunk;
          }
        } catch (error) {
          throw codeOf(error) === 'EINTEGRITY' ? damaged('is damaged in') : error;
        } finally {
          (stream as unknown as Readable).destroy();
        }
        if (held) yield held;
      },
    };
  }
}
