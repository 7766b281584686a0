import fs from 'node:fs';
import path from 'node:path';
import {listFolder} from './renamed-snapshots';

/** Any of these marks a folder as some proxy's `cachePath`. */
const FOLDER_MARKS = ['.gitattributes', '.bodies', '.local'];

/** Every HAR file below `folder`. One behind a link, or in another proxy's folder, is not this folder's own. */
export function* harFiles(
  folder: string,
  isOwn = true,
  above: string[] = [],
): Generator<{file: string; isOwn: boolean}> {
  const real = fs.realpathSync(folder);
  if (above.includes(real)) return;
  for (const entry of listFolder(folder)) {
    const file = path.join(folder, entry.name);
    if (fs.statSync(file, {throwIfNoEntry: false})?.isDirectory()) {
      const isApart =
        entry.isSymbolicLink() || FOLDER_MARKS.some(mark => fs.existsSync(path.join(file, mark)));
      yield* harFiles(file, isOwn && !isApart, [...above, real]);
    } else if (entry.name.endsWith('.har')) {
      // A snapshot lies in its host's folder.
      yield {file, isOwn: isOwn && above.length > 0};
    }
  }
}
