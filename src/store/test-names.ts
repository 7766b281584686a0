import path from 'node:path';
import {shortHash} from '../support/file-names';

const wordsOf = (text: string): string =>
  (
    text
      .toLowerCase()
      .normalize('NFKD')
      .replace(/\p{M}/gu, '')
      .match(/[a-z\d]+/g) ?? []
  ).join('-');

/** The end says the most. The hash tells apart what the words do not. */
function slugOf(readable: string, length: number, whole: string): string {
  const words = wordsOf(readable);
  const end = words.length > length ? words.slice(-length).replace(/^[^-]*-/, '') : words;
  return [end, shortHash(whole, 6)].filter(Boolean).join('-');
}

/** A test file's path below the project, the same on every system. */
export const testFileNameOf = (project: string, file: string): string =>
  path.relative(project, file).replaceAll(path.sep, '/');

/** It is the same for a TypeScript file and for what that is compiled to beside it. */
export function folderOfTestFile(name: string): string {
  const stem = name.replace(/\.\w+$/, '');
  return slugOf(path.posix.basename(stem) || 'root hooks', 24, stem);
}

export const isFolderOfTestFile = (name: string): boolean => /^[a-z\d-]*[\da-f]{6}$/.test(name);

/** Every such name is legal as a folder and in a header, and short enough to stay two folders deep. */
export const scopeNameOf = (testFile: string, titles: string[]): string =>
  `${folderOfTestFile(testFile)}/${slugOf(titles.join(' '), 41, JSON.stringify(titles))}`;

export const hookTitlesOf = (suiteTitles: string[], when: 'before' | 'after'): string[] => [
  ...suiteTitles,
  `(${when} all)`,
];
