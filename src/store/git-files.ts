import fs from 'node:fs';
import {codeOf} from '../support/errors';
import {decodeText} from '../support/text-file';

interface GitFile {
  name: string;
  rules: string[];
  /** What the first release wrote in their place. */
  outdated: string[];
  /** In both files a later line beats an earlier one, and any line beats those of the folders above. */
  place: 'first' | 'last';
}

const HEADING = '# For http-caching-proxy. To overrule these lines, add your own below them.';

export const GIT_FILES: GitFile[] = [
  {
    name: '.gitignore',
    // A host or a scope may be called anything that a project ignores: api.test, printer.local, build, tmp.
    rules: [
      '![!.]*/',
      '!*.har',
      '!/.gitattributes',
      '!/.gitignore',
      '!/.bodies/',
      '!/.bodies/**/[!.]*',
      '/.bodies/tmp/',
      '/.bodies/_lastverified',
      'node_modules/',
      '.local/',
    ],
    outdated: [],
    // What the user ignores in this very folder is meant.
    place: 'first',
  },
  {
    name: '.gitattributes',
    // Snapshots look so much alike that git takes one for another renamed, and would merge an edit into it.
    rules: ['*.har text eol=lf diff=hcp -merge', '.bodies/** binary'],
    outdated: ['*.har text eol=lf diff=hcp', '*.har diff=hcp'],
    // A `* text=auto` after these would change the line ends in a body.
    place: 'last',
  },
];

/** The content that `file` needs, with the user's own lines kept. Undefined if it has all the rules. */
export function withRules(file: string, {rules, outdated, place}: GitFile): Buffer | undefined {
  const text = readBytewise(file);
  const lines = text === '' ? [] : text.replace(/\r?\n$/, '').split(/\r?\n/);
  if (rules.every(rule => lines.includes(rule))) return undefined;
  const ours = [HEADING, ...rules];
  const theirs = lines.filter(line => !ours.includes(line) && !outdated.includes(line));
  const all = place === 'first' ? [...ours, ...theirs] : [...theirs, ...ours];
  const lineEnd = text.includes('\r\n') ? '\r\n' : '\n';
  return Buffer.from(all.join(lineEnd) + lineEnd, 'latin1');
}

/** A character for each byte, as git compares bytes. It cannot read UTF-16, or a byte-order mark after the start. */
function readBytewise(file: string): string {
  try {
    const bytes = fs.readFileSync(file);
    const plain = bytes.includes(0) ? Buffer.from(decodeText(bytes)) : bytes;
    return plain.toString('latin1').replace(/^\xef\xbb\xbf/, '');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return '';
    throw error;
  }
}
