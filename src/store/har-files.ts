import fs from 'node:fs';
import path from 'node:path';
import {filesBelow, foldersBetween, type FoundFile, walkFiles} from '../support/file-tree';
import {listIn} from '../support/maps';

/** Any of these marks a folder as some proxy's `cachePath`. */
const FOLDER_MARKS = ['.gitattributes', '.bodies', '.local'];

const isHar = (file: string): boolean => file.endsWith('.har');

/** The snapshot files below `root`, in every scope. */
export const allSnapshotFiles = (root: string): string[] => filesBelow(root).filter(isHar);

/** Every HAR file that a replay could reach, for those who delete. Throws rather than miss one. */
export const reachableHarFiles = (root: string): FoundFile[] =>
  walkFiles(root, {followsLinks: true, isStrict: true}).filter(({file}) => isHar(file));

const isMarked = (folder: string): boolean =>
  FOLDER_MARKS.some(mark => fs.existsSync(path.join(folder, mark)));

/** The snapshot files below `root`, by the folder that has their large bodies: that one, or another proxy's within it. */
export function snapshotFilesByFolder(root: string): Map<string, string[]> {
  const folders = new Map<string, string[]>();
  for (const file of allSnapshotFiles(root).sort()) {
    const folder = foldersBetween(root, file).find(isMarked) ?? root;
    listIn(folders, folder).push(file);
  }
  return folders;
}

/** Not if it lies behind a link, in another proxy's folder, or in no host's folder. */
export function isOwnSnapshot(root: string, {file, isBehindLink}: FoundFile): boolean {
  const folders = foldersBetween(root, file);
  return !isBehindLink && folders.length > 0 && !folders.some(isMarked);
}
