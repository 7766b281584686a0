import {createHash} from 'node:crypto';
import fs from 'node:fs';
import type {ExternalBody} from '../har/entry';
import {ignore, type LargeBody} from '../message/body';
import {digestFrom} from '../message/digest';
import {READ_SIZE} from '../message/spool';
import {ProxyError} from '../support/errors';
import {bodyCacheOf, contentFileOf} from './body-cache';
import type {SnapshotFolder} from './folder';
import {debug, loggedName} from './log';

/** Reads the bodies in `.bodies/`. Not through cacache, which takes a body into memory however slow its reader is. */
export class LargeBodies {
  constructor(private readonly folder: SnapshotFolder) {}

  /** `file` is the snapshot that names the body. */
  async open({digest, length}: ExternalBody, file: string): Promise<LargeBody> {
    const cache = bodyCacheOf(this.folder.root);
    const damaged = (fault: string): ProxyError =>
      new ProxyError(
        'snapshot',
        `The body of ${file} ${fault} ${cache}. Restore that folder from git, or delete the snapshot to record it again.`,
      );
    const bodyFile = contentFileOf(cache, digest);
    const stats = await fs.promises.stat(bodyFile).catch(ignore);
    if (!stats) throw damaged('is missing from');
    if (stats.size !== length) throw damaged('has the wrong size in');
    debug?.('reading the body %s, of %d bytes, for %s', digest, length, loggedName(file));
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
