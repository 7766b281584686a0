import fs from 'node:fs';
import {codeOf} from '../support/errors';
import {foldersBetween} from '../support/file-tree';
import {decodeText} from '../support/text-file';
import {bodyCacheOf, contentFileOf} from './body-cache';
import {reachableHarFiles} from './har-files';

const DIGEST_FIELD = /"_digest"\s*:\s*("(?:[^"\\\n]|\\["\\/]|\\u[\dA-Fa-f]{4}){1,100}")/g;

/** For each of `digests` that is still needed, the files that name it. Throws if that cannot be known. */
export function snapshotsNaming(root: string, digests: string[]): Map<string, string[]> {
  const sought = new Set(digests);
  const naming = new Map<string, string[]>();
  for (const {file} of sought.size > 0 ? reachableHarFiles(root) : []) {
    for (const digest of digestsNamedIn(file)) {
      if (sought.has(digest) && !hasNearerCopy(root, file, digest))
        naming.set(digest, [...(naming.get(digest) ?? []), file]);
    }
  }
  return naming;
}

/** From the text, as a file with a merge conflict still needs the bodies of both sides. */
export function digestsNamedIn(file: string): Set<string> {
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return new Set();
    throw error;
  }
  const text = bytes.includes(0) ? decodeText(bytes) : bytes.toString('latin1');
  return new Set([...text.matchAll(DIGEST_FIELD)].map(([, quoted]) => JSON.parse(quoted) as string));
}

/** Another proxy's folder within this one has bodies of its own. */
const hasNearerCopy = (root: string, file: string, digest: string): boolean =>
  foldersBetween(root, file).some(folder => fs.existsSync(contentFileOf(bodyCacheOf(folder), digest)));
