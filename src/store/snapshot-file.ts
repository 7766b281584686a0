import fs from 'node:fs';
import type {Entry} from '../har/entry';
import type {Har} from '../har/format';
import {fromHarEntry, parseHar} from '../har/read';
import {asError, codeOf, ProxyError} from '../support/errors';
import {lazy} from '../support/lazy';
import {debug, loggedName} from './log';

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

const scratch = lazy(() => Buffer.allocUnsafe(256 * 1024));

/** Piece by piece, as getting the memory for a large file takes longer than reading it. */
function holds(file: string, bytes: Buffer): boolean {
  const fd = fs.openSync(file, 'r');
  try {
    let at = 0;
    for (let length; (length = fs.readSync(fd, scratch())) > 0; at += length) {
      if (!bytes.subarray(at, at + length).equals(scratch().subarray(0, length))) return false;
    }
    return at === bytes.length;
  } finally {
    fs.closeSync(fd);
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
    if (likely && holds(file, likely.bytes))
      return {har: likely.har, entries: likely.entries, bytes: likely.bytes, signature};
    const bytes = fs.readFileSync(file);
    const har = parseHar(bytes);
    debug?.('read %s: entries %d', loggedName(file), har.log.entries.length);
    return {har, entries: har.log.entries.map(fromHarEntry), bytes, signature};
  } catch (cause) {
    if (codeOf(cause) === 'ENOENT') return undefined;
    const message = `Cannot use the snapshot ${file}: ${asError(cause).message}. Mend it, or delete it to record it again.`;
    throw new ProxyError('snapshot', message, {cause});
  }
}
