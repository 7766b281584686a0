import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type {Readable} from 'node:stream';
import {codeOf, ProxyError} from '../errors';
import type {ExternalBody, RecordedBody} from '../har/entry';
import {lazy} from '../lazy';
import {type LargeBody, piecesOf, type WholeBody} from '../message/body';
import type {SnapshotFolder} from './folder';

const cacache = lazy(() => require('cacache') as typeof import('cacache'));

export async function digestOf(body: WholeBody): Promise<ExternalBody> {
  const hash = createHash('sha256');
  for await (const chunk of piecesOf(body)) hash.update(chunk);
  return {digest: `sha256-${hash.digest('base64')}`, length: body.length};
}

/** Bodies on their way into `.bodies/`. They wait where git ignores them until their snapshot is ready too. */
export class StagedBodies {
  readonly #drafts: {draft: string; file?: string}[] = [];

  constructor(
    private readonly folder: SnapshotFolder,
    private readonly root: string,
  ) {}

  /** In cacache's layout, but not through it: on a full disk it takes a short write for a whole one. */
  async put(body: WholeBody): Promise<ExternalBody> {
    const draft = this.folder.tempPath();
    const place = this.#drafts.push({draft}) - 1;
    await fs.promises.writeFile(draft, body);
    const stored = await digestOf(body);
    const hex = Buffer.from(stored.digest.slice('sha256-'.length), 'base64').toString('hex');
    const steps = ['content-v2', 'sha256', hex.slice(0, 2), hex.slice(2, 4), hex.slice(4)];
    this.#drafts[place].file = path.join(this.root, ...steps);
    return stored;
  }

  readonly commit = (): void => {
    for (const {draft, file} of this.#drafts) {
      fs.mkdirSync(path.dirname(file!), {recursive: true});
      fs.renameSync(draft, file!);
    }
    this.#drafts.length = 0;
  };

  discardRest(): void {
    for (const {draft} of this.#drafts) fs.rmSync(draft, {force: true});
  }
}

/** Bodies too large for a HAR file, kept by digest in `.bodies/`. */
export class LargeBodies {
  readonly #root: string;

  constructor(private readonly folder: SnapshotFolder) {
    this.#root = path.join(folder.root, '.bodies');
  }

  /** What `write` does not commit is thrown away. */
  async staging<T>(write: (staged: StagedBodies) => Promise<T>): Promise<T> {
    const staged = new StagedBodies(this.folder, this.#root);
    try {
      return await write(staged);
    } finally {
      staged.discardRest();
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
