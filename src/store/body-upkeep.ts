import fs from 'node:fs';
import {discardDraft} from '../support/atomic-write';
import {bodyCacheOf, contentFileOf, digestsIn, indexFileOf, indexFilesIn, putIndexEntry} from './body-cache';
import {snapshotsNaming} from './body-references';
import type {SnapshotFolder} from './folder';
import {debug} from './log';

/**
 * The only way for a body to leave `.bodies/`. Returns those that stay, with the snapshots that name them.
 * `isStillMeant` is asked last, as the search takes a while.
 */
export function removeUnnamedBodies(
  folder: SnapshotFolder,
  digests: string[],
  why: string,
  isStillMeant = (): boolean => true,
): Map<string, string[]> {
  const cache = bodyCacheOf(folder.root);
  const naming = snapshotsNaming(folder.root, digests);
  for (const digest of digests) {
    if (naming.has(digest)) debug?.('kept the body %s: a snapshot names it', digest);
    else if (isStillMeant())
      for (const fileOf of [indexFileOf, contentFileOf]) folder.remove(fileOf(cache, digest), why);
  }
  return naming;
}

/** Gives an index entry to each body without one, as the first release's are: `cacache.verify` would delete it. */
export async function indexBodies(folder: SnapshotFolder): Promise<void> {
  const cache = bodyCacheOf(folder.root);
  for (const digest of digestsIn(cache)) {
    if (fs.existsSync(indexFileOf(cache, digest))) continue;
    const stats = fs.statSync(contentFileOf(cache, digest), {throwIfNoEntry: false});
    if (!stats) continue;
    const draft = folder.tempPath();
    try {
      await putIndexEntry(draft, {digest, length: stats.size});
      folder.moveIn(indexFileOf(draft, digest), indexFileOf(cache, digest));
      debug?.('indexed the body %s: it had no entry', digest);
    } finally {
      discardDraft(draft);
    }
  }
}

export function removeStrayIndexEntries(folder: SnapshotFolder): void {
  const cache = bodyCacheOf(folder.root);
  // A body arrives before its entry, so in this order one that is arriving now loses nothing.
  const entries = indexFilesIn(cache);
  const needed = new Set(digestsIn(cache).map(digest => indexFileOf(cache, digest)));
  for (const file of entries) if (!needed.has(file)) folder.remove(file, 'its body is gone');
}
