import {createHash} from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type {ExternalBody} from '../har/entry';
import {ignore, type LargeBody} from '../message/body';
import {digestFrom} from '../message/digest';
import {READ_SIZE} from '../message/spool';
import {ProxyError} from '../support/errors';
import type {SnapshotFolder} from './folder';

/*
 * The layout is cacache's, but not the code: that takes a short write on a full disk for a whole one,
 * and reads a body into memory however slow its reader is.
 */
export function bodyFileOf(cachePath: string, digest: string): string {
  const hex = Buffer.from(digest.slice('sha256-'.length), 'base64').toString('hex');
  return path.join(
    cachePath,
    '.bodies',
    'content-v2',
    'sha256',
    hex.slice(0, 2),
    hex.slice(2, 4),
    hex.slice(4),
  );
}

/** Bodies too large for a HAR file, kept by digest in `.bodies/`. */
export class LargeBodies {
  constructor(private readonly folder: SnapshotFolder) {}

  remove(digest: string): void {
    fs.rmSync(bodyFileOf(this.folder.root, digest), {force: true});
  }

  /** `file` is the snapshot that names the body. */
  async open({digest, length}: ExternalBody, file: string): Promise<LargeBody> {
    const {root} = this.folder;
    const damaged = (fault: string): ProxyError =>
      new ProxyError(
        'snapshot',
        `The body of ${file} ${fault} ${path.join(root, '.bodies')}. Restore that folder from git, or delete the snapshot to record it again.`,
      );
    const bodyFile = bodyFileOf(root, digest);
    const stats = await fs.promises.stat(bodyFile).catch(ignore);
    if (!stats) throw damaged('is missing from');
    if (stats.size !== length) throw damaged('has the wrong size in');
    return {
      length,
      async *[Symbol.asyncIterator]() {
        // The digest is checked at the end, so the last chunk waits: a damaged body must not look whole.
        let held: Buffer | undefined;
        const hash = createHash('sha256');
        for await (const chunk of fs.createReadStream(bodyFile, {
          highWaterMark: READ_SIZE,
        }) as AsyncIterable<Buffer>) {
          if (held) yield held;
          hash.update((held = chunk));
        }
        if (digestFrom(hash) !== digest) throw damaged('is damaged in');
        if (held) yield held;
      },
    };
  }
}
