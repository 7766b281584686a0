import fs from 'node:fs';
import path from 'node:path';
import type {Har} from '../har/format';
import {harFiles} from '../store/har-files';
import {bodyFileOf} from '../store/large-bodies';
import {listFolder} from '../store/renamed-snapshots';

export interface Usage {
  files: Set<string>;
  /** When the first of the logged processes started. */
  since: number;
  /** The run was on this checkout, so a file's time tells whether the run had it. */
  isLocal: boolean;
}

export interface Unused {
  snapshots: string[];
  bodies: string[];
  /** Not used, but the run may not have had them. */
  newer: string[];
}

export const filesBelow = (folder: string): string[] =>
  listFolder(folder).flatMap(entry =>
    entry.isDirectory() ? filesBelow(path.join(folder, entry.name)) : [path.join(folder, entry.name)],
  );

function digestsIn({log}: Har): string[] {
  return log.entries
    .flatMap(entry => [entry?.request?.postData?._digest, entry?.response?.content?._digest])
    .filter(digest => typeof digest === 'string');
}

/** What can go. Throws if a file cannot be read: the run may have asked for it, and it may need any body. */
export function findUnused(root: string, usage: Usage, read: (file: string) => Har): Unused {
  const snapshots: string[] = [];
  const newer: string[] = [];
  const needed = new Set<string>();
  for (const {file, isOwn} of harFiles(root)) {
    const har = read(file);
    const isUnused = isOwn && har.log._formatVersion !== undefined && !usage.files.has(file);
    const isNewer = (): boolean =>
      usage.isLocal
        ? fs.statSync(file).mtimeMs > usage.since
        : har.log.entries.some(entry => Date.parse(entry?.startedDateTime) > usage.since);
    if (isUnused && !isNewer()) {
      snapshots.push(file);
      continue;
    }
    if (isUnused) newer.push(file);
    for (const digest of digestsIn(har)) needed.add(bodyFileOf(root, digest));
  }
  const bodies = filesBelow(path.join(root, '.bodies')).filter(file => !needed.has(file));
  return {snapshots: snapshots.sort(), bodies, newer};
}
