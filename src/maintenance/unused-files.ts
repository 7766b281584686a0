import fs from 'node:fs';
import type {Har} from '../har/format';
import {bodyCacheOf, contentFileOf, digestsIn} from '../store/body-cache';
import {indexBodies, removeStrayIndexEntries, removeUnnamedBodies} from '../store/body-upkeep';
import type {SnapshotFolder} from '../store/folder';
import {isOwnSnapshot, reachableHarFiles} from '../store/har-files';
import {loggedName} from '../store/log';
import {parseDate} from '../support/clock';
import {debug} from './log';

export interface Usage {
  files: Set<string>;
  /** When the first of the logged processes started. */
  since: number;
  /** The run was on this checkout, so a file's time tells whether the run had it. */
  isLocal: boolean;
}

export interface Unused {
  snapshots: string[];
  bodies: {digest: string; file: string}[];
  /** Not used, but the run may not have had them. */
  newer: string[];
}

function digestsNamedBy({log}: Har): string[] {
  return log.entries
    .flatMap(entry => [entry?.request?.postData?._digest, entry?.response?.content?._digest])
    .filter(digest => typeof digest === 'string');
}

/** What can go. Throws if a file cannot be read: the run may have asked for it, and it may need any body. */
export function findUnused(root: string, usage: Usage, read: (file: string) => Har): Unused {
  const snapshots: string[] = [];
  const newer: string[] = [];
  const needed = new Set<string>();
  for (const found of reachableHarFiles(root)) {
    const {file} = found;
    const har = read(file);
    const isUnused =
      !usage.files.has(file) && har.log._formatVersion !== undefined && isOwnSnapshot(root, found);
    const isNewer = (): boolean =>
      usage.isLocal
        ? fs.statSync(file).mtimeMs > usage.since
        : har.log.entries.some(entry => parseDate(entry?.startedDateTime) > usage.since);
    if (isUnused && !isNewer()) {
      debug?.('%s is unused: no logged run asked for it', loggedName(file));
      snapshots.push(file);
      continue;
    }
    if (isUnused) newer.push(file);
    if (!usage.files.has(file)) {
      const why = isUnused ? 'it is newer than the run' : "it is not one of this folder's own snapshots";
      debug?.('%s stays: %s', loggedName(file), why);
    }
    for (const digest of digestsNamedBy(har)) needed.add(digest);
  }
  const cache = bodyCacheOf(root);
  const bodies = digestsIn(cache)
    .filter(digest => !needed.has(digest))
    .map(digest => ({digest, file: contentFileOf(cache, digest)}));
  return {snapshots: snapshots.sort(), bodies, newer};
}

/** Afterwards each body has an index entry, and each entry a body. */
export async function removeUnused(folder: SnapshotFolder, {snapshots, bodies}: Unused): Promise<void> {
  for (const file of snapshots) folder.remove(file, 'no logged run used it');
  const digests = bodies.map(({digest}) => digest);
  removeUnnamedBodies(folder, digests, 'no snapshot names it');
  removeStrayIndexEntries(folder);
  await indexBodies(folder);
}
