import fs from 'node:fs';
import path from 'node:path';
import {codeOf} from './errors';

export interface Walking {
  followsLinks?: boolean;
  /** A folder that cannot be read is an error, for a caller that must not overlook a file. Else it counts as empty. */
  isStrict?: boolean;
}

export interface FoundFile {
  file: string;
  /** One of the folders on the way to it is a symbolic link. */
  isBehindLink: boolean;
}

/** Without the names that start with a dot. A folder that does not exist is empty. */
export function listFolder(folder: string, {isStrict}: Walking = {}): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, {withFileTypes: true}).filter(entry => !entry.name.startsWith('.'));
  } catch (error) {
    if (isStrict && codeOf(error) !== 'ENOENT') throw error;
    return [];
  }
}

/** Every file below `root`, as `listFolder` sees them. */
export function walkFiles(root: string, how: Walking = {}): FoundFile[] {
  const found: FoundFile[] = [];
  function visit(folder: string, above: string[], isBehindLink: boolean): void {
    for (const entry of listFolder(folder, how)) {
      const file = folder + path.sep + entry.name;
      if (entry.isDirectory()) visit(file, [...above, folder], isBehindLink);
      else if (!how.followsLinks || !isLinkToFolder(entry, file)) found.push({file, isBehindLink});
      else if (!leadsBack(file, [...above, folder])) visit(file, [...above, folder], true);
    }
  }
  visit(root, [], false);
  return found;
}

export const filesBelow = (root: string): string[] => walkFiles(root).map(({file}) => file);

/** The folders between `root` and a file below it, innermost first. */
export function foldersBetween(root: string, file: string): string[] {
  const steps = path.relative(root, file).split(path.sep).slice(0, -1);
  return steps.map((_, i) => path.join(root, ...steps.slice(0, steps.length - i)));
}

const isLinkToFolder = (entry: fs.Dirent, file: string): boolean =>
  entry.isSymbolicLink() && fs.statSync(file, {throwIfNoEntry: false})?.isDirectory() === true;

function leadsBack(link: string, above: string[]): boolean {
  const target = fs.realpathSync(link);
  return above.some(folder => fs.realpathSync(folder) === target);
}
