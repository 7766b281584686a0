import fs from 'node:fs';
import path from 'node:path';
import type {Redactor} from '../redaction';
import {shortHash} from '../support/file-names';
import {filesBelow} from '../support/file-tree';
import {lazy} from '../support/lazy';
import type {SnapshotFolder} from './folder';
import {allSnapshotFiles} from './har-files';

const HASHED = 'sha256:';

const relativeName = (root: string, file: string): string =>
  file.slice(root.length + 1).replaceAll(path.sep, '/');

const hashed = (name: string): string => HASHED + shortHash(name, 24);

export const isHashed = (name: string): boolean => name.startsWith(HASHED);

/** A file's path below the snapshot folder, or the hash of that if it holds a secret. */
export function usageNameOf(root: string, file: string, ...redactors: Redactor[]): string {
  const name = relativeName(root, file);
  return redactors.every(({maskMessage}) => maskMessage(name) === name) ? name : hashed(name);
}

/** The way back from such a name to the file. */
export function filesByUsageName(root: string): (name: string) => string {
  const byHash = lazy(
    () => new Map(allSnapshotFiles(root).map(file => [hashed(relativeName(root, file)), file])),
  );
  return name => (isHashed(name) && byHash().get(name)) || path.join(root, name);
}

/** Lets the logs of earlier runs follow files that have moved. */
export function renameInUsageLogs(
  folder: SnapshotFolder,
  current: (file: string) => string,
  redactor: Redactor,
): void {
  const renamed = (_quoted: string, name: string): string =>
    JSON.stringify(usageNameOf(folder.root, current(path.join(folder.root, name)), redactor));
  for (const log of filesBelow(folder.local('usage'))) {
    folder.updateNow(log, exists => {
      const text = exists ? fs.readFileSync(log, 'utf8') : '';
      const changed = text.replace(/"([^"\\\n]+\.har)"/g, renamed);
      return changed === text ? undefined : changed;
    });
  }
}
