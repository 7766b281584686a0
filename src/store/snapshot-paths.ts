import fs from 'node:fs';
import path from 'node:path';
import {cutStem, fileNameOf, type Key, SECRET_MARK, withoutPortSuffix} from '../matching/key';
import {hasPlaceholder} from '../redaction';
import {shortHash} from '../support/file-names';

/** Of the 260 characters that Windows allows a path, this leaves 100 for the way to the snapshot folder. */
const LONGEST_PATH = 160;
/** Rather than cut a stem to less than this, the host's name is cut. */
const READABLE_STEM = 24;
const HOST_START = 12;
const HOST_HASH = 6;

/**
 * Where a key's snapshot lies. `scopeFolder` is absolute, and `scope` is its part below the snapshot folder.
 * A scope's folder is never cut, so that all of its snapshots stay together.
 */
export function snapshotPath(scopeFolder: string, scope: string, key: Key): string {
  const fullName = fileNameOf(key);
  const full = scopeFolder + path.sep + key.folder + path.sep + fullName;
  const excessWith = (host: string): number =>
    (scope ? scope.length + 1 : 0) + host.length + 1 + fullName.length - LONGEST_PATH;
  // The first release cut nothing, and its files stay where they are.
  if (excessWith(key.folder) <= 0 || fs.existsSync(full)) return full;

  const keepsHost = key.stem.length - excessWith(key.folder) >= READABLE_STEM;
  const host = keepsHost ? key.folder : cutHost(key.folder);
  const excess = excessWith(host);
  const stem = excess > 0 ? cutStem(key.stem, key.stem.length - excess) : key.stem;
  return scopeFolder + path.sep + host + path.sep + fileNameOf({...key, stem});
}

/** The names that a host's folder may have. */
export const hostFolderNames = (folder: string): string[] => [...new Set([folder, cutHost(folder)])];

/** Such a folder could be any host's. */
export const hidesSecret = (folder: string): boolean =>
  hasPlaceholder(folder) || folder.includes(SECRET_MARK);

/** The port stays at the end, where `ignorePort` looks for it. */
function cutHost(folder: string): string {
  const host = withoutPortSuffix(folder);
  if (host.length <= HOST_START + 1 + HOST_HASH) return folder;
  const mark = hasPlaceholder(host) ? SECRET_MARK : '-';
  return (
    host.replace(/^-+/, '').slice(0, HOST_START) +
    mark +
    shortHash(host, HOST_HASH) +
    folder.slice(host.length)
  );
}
