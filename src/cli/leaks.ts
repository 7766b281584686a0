import {withoutControls} from '../har/render';
import type {Scrubber} from '../maintenance/scrub/scrubber';
import {snapshotFilesByFolder} from '../store/har-files';
import {CliError, FAILURE} from './errors';
import type {FolderFlags} from './flags';
import {openFolder} from './open-proxy';
import {fitToPrint, maskOutputWith} from './output';
import {shown} from './selection';

export const REVOKE =
  'git history keeps what was committed, and so does every clone: revoke each credential that was in it';

/** The snapshot folder, and any other proxy's folder within it. Throws if there is no snapshot at all. */
export async function openScrubbers(
  flags: FolderFlags,
): Promise<{root: string; parts: {scrubber: Scrubber; listFiles: () => string[]}[]}> {
  const top = await openFolder(flags);
  const {root} = top.store;
  const parts = [];
  for (const dir of snapshotFilesByFolder(root).keys()) {
    const {newScrubber} = dir === root ? top : await openFolder({...flags, dir});
    const scrubber = newScrubber();
    maskOutputWith(scrubber.mask);
    parts.push({scrubber, listFiles: () => snapshotFilesByFolder(dir).get(dir) ?? []});
  }
  if (parts.length === 0)
    throw new CliError(`no snapshots in ${shown(root)}; choose the folder with --dir`, FAILURE);
  return {root, parts};
}

/** The places of each file, once each. */
export function placesByFile(found: {file: string; place: string}[]): Map<string, string[]> {
  const places = new Map<string, Set<string>>();
  for (const {file, place} of found) places.set(file, (places.get(file) ?? new Set<string>()).add(place));
  return new Map([...places.keys()].sort().map(file => [file, [...places.get(file)!]]));
}

/** A place has the names of fields, which a backend chose. */
export const printLine = (text: string): void => console.log(withoutControls(fitToPrint(text)));
