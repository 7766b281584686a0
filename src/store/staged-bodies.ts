import fs from 'node:fs';
import path from 'node:path';
import type {ExternalBody} from '../har/entry';
import {ignore, type WholeBody} from '../message/body';
import {digestOf} from '../message/digest';
import {discardDraft} from '../support/atomic-write';
import {listFolder} from '../support/file-tree';
import {bodyCacheOf, contentFileOf, indexFileOf, putBody} from './body-cache';
import {removeUnnamedBodies} from './body-upkeep';
import {isAbandoned, type SnapshotFolder} from './folder';
import {LargeBodies} from './large-bodies';
import {debug} from './log';

/**
 * No rename moves two files, so a body arrives an instant before the snapshot that names it. For that instant,
 * an empty file in this folder of `.local/` tells of it, by the name `DIGEST.MTIME`.
 */
const ARRIVALS = 'arrivals';

const modifiedAt = (file: string): number | undefined => {
  const stats = fs.statSync(file, {throwIfNoEntry: false});
  return stats && Math.round(stats.mtimeMs * 1000);
};

/** Bodies on their way into `.bodies/`. They wait where git ignores them until their snapshot is ready too. */
export class StagedBodies {
  /** A cacache store for each body. */
  readonly #drafts: string[] = [];
  readonly #waiting = new Map<string, ExternalBody>();
  readonly #arrivals: string[] = [];

  private constructor(private readonly folder: SnapshotFolder) {}

  /** What `write` does not commit is thrown away, and so is what it commits if it then fails. */
  static async during<T>(folder: SnapshotFolder, write: (staged: StagedBodies) => Promise<T>): Promise<T> {
    const staged = new StagedBodies(folder);
    try {
      const result = await write(staged);
      for (const arrival of staged.#arrivals) fs.rmSync(arrival, {force: true});
      return result;
    } catch (error) {
      for (const arrival of staged.#arrivals) withdrawUnlessNamed(folder, arrival);
      throw error;
    } finally {
      for (const draft of staged.#drafts) discardDraft(draft);
    }
  }

  async put(body: WholeBody): Promise<ExternalBody> {
    const draft = this.folder.tempPath();
    this.#drafts.push(draft);
    const stored = await putBody(draft, body);
    this.#waiting.set(draft, stored);
    return stored;
  }

  readonly commit = (): void => {
    for (const [draft, body] of this.#waiting) this.#moveIn(draft, body);
  };

  /** For a snapshot that stays as it is: only a body that is missing or damaged is written. */
  async restore(file: string): Promise<void> {
    for (const [draft, body] of this.#waiting) {
      // Reading it to its end checks it.
      const isWhole = await new LargeBodies(this.folder).open(body, file).then(digestOf).catch(ignore);
      if (isWhole) continue;
      debug?.('the body %s is missing or damaged', body.digest);
      this.#moveIn(draft, body);
    }
  }

  #moveIn(draft: string, {digest, length}: ExternalBody): void {
    const {folder} = this;
    const cache = bodyCacheOf(folder.root);
    if (!fs.existsSync(contentFileOf(cache, digest))) {
      const name = `${encodeURIComponent(digest)}.${modifiedAt(contentFileOf(draft, digest))}`;
      const arrival = path.join(folder.makeLocal(ARRIVALS), name);
      fs.writeFileSync(arrival, '');
      this.#arrivals.push(arrival);
    }
    for (const fileOf of [contentFileOf, indexFileOf])
      folder.moveIn(fileOf(draft, digest), fileOf(cache, digest));
    this.#waiting.delete(draft);
    debug?.('wrote the body %s, of %d bytes', digest, length);
  }
}

/** Takes out the bodies of processes that were killed before their snapshots followed. */
export function clearAbandonedBodies(folder: SnapshotFolder): void {
  for (const {name} of listFolder(folder.local(ARRIVALS))) {
    const arrival = folder.local(ARRIVALS, name);
    if (isAbandoned(arrival)) withdrawUnlessNamed(folder, arrival);
  }
}

function withdrawUnlessNamed(folder: SnapshotFolder, arrival: string): void {
  try {
    const [encoded, time] = path.basename(arrival).split('.');
    const digest = decodeURIComponent(encoded);
    // Whoever else stores this body puts a copy of their own in its place first.
    const isSameCopy = (): boolean =>
      modifiedAt(contentFileOf(bodyCacheOf(folder.root), digest)) === Number(time);
    removeUnnamedBodies(folder, [digest], 'its snapshot did not follow', isSameCopy);
    fs.rmSync(arrival);
  } catch {
    // In doubt the body stays, and so does the note, for a later run.
  }
}
