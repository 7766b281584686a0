import fs from 'node:fs';
import {asError, codeOf, ProxyError} from '../errors';
import type {Entry} from '../har/entry';
import type {Har} from '../har/format';
import {fromHarEntry, parseHar} from '../har/read';

/** How long what was read from disk is taken to be unchanged, at most. */
export const RECHECK_MS = 500;

export interface SnapshotFile {
  har: Har;
  /** One for each of `har.log.entries`. */
  entries: Entry[];
  bytes: Buffer;
}

/** Changes whenever the file does; empty if there is none. */
export function signatureOf(file: string): string {
  try {
    const stats = fs.statSync(file, {throwIfNoEntry: false});
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : '';
  } catch (error) {
    if (codeOf(error) === 'ENOTDIR') return '';
    throw error;
  }
}

/** Undefined if there is no such file; a `snapshot` error if it cannot be used. `likely` saves parsing the same bytes. */
export function readSnapshotFile(
  file: string,
  likely?: SnapshotFile,
): (SnapshotFile & {signature: string}) | undefined {
  try {
    const signature = signatureOf(file);
    if (!signature) return undefined;
    const bytes = fs.readFileSync(file);
    if (likely?.bytes.equals(bytes)) return {signature, ...likely};
    const har = parseHar(bytes);
    return {har, entries: har.log.entries.map(fromHarEntry), bytes, signature};
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    const message = `Cannot use the snapshot ${file}: ${asError(cause).message}. Mend it, or delete it to record it again.`;
    throw new ProxyError('snapshot', message, {cause});
  }
}
