import fs from 'node:fs';
import path from 'node:path';
import {type LoadedEntry, readForeignEntry} from '../har/foreign';
import {withCachedAnswers} from '../har/foreign-cached';
import type {HarEntry} from '../har/format';
import {readCassette} from '../maintenance/cassettes';
import {LoopBackCache} from '../maintenance/loopback-cache';
import {filesBelow} from '../support/file-tree';
import {decodeText} from '../support/text-file';
import {CliError, FAILURE, messageOf} from './errors';
import {readHarFile} from './har-file';

/** Throws the reason why the entry is to be skipped. */
type Reader = () => LoadedEntry | Promise<LoadedEntry>;

/** One recording. */
export interface Source {
  /** Its path within the folder that was given, or else its own name, without the extension. */
  name: string;
  file: string;
  readers: Reader[];
}

const IN_FOLDERS = /\.(?:har|json|ya?ml)$/i;

const refusing =
  (reason: Error): Reader =>
  () => {
    throw reason;
  };

/** Empty for what is no text file, of which the HAR reader says more. */
function textIn(file: string): string {
  try {
    return decodeText(fs.readFileSync(file));
  } catch {
    return '';
  }
}

function cassetteIn(file: string, text: string): (HarEntry | Error)[] | undefined {
  try {
    return text ? readCassette(text, fs.statSync(file).mtimeMs) : undefined;
  } catch (error) {
    throw new CliError(`${file}: ${messageOf(error)}`, FAILURE);
  }
}

/** A folder may hold other files too, but one that seems a damaged recording is still an error. */
function readersOf(file: string, isInFolder: boolean): Reader[] {
  const folder = path.dirname(file);
  const text = textIn(file);
  const startsAsHar = /^\s*\{\s*"log"\s*:/.test(text);
  const cassette = startsAsHar ? undefined : cassetteIn(file, text);
  if (cassette)
    return cassette.map(item =>
      item instanceof Error ? refusing(item) : () => readForeignEntry(item, folder),
    );
  const seemsRecording =
    startsAsHar || file.endsWith('.har') || /"(?:scope|(?:http_)?interactions)"\s*:/.test(text);
  if (isInFolder && !seemsRecording) return [refusing(new Error('it is a file of no known recorder'))];
  const {entries, _formatVersion} = readHarFile(file).log;
  const isOwn = _formatVersion !== undefined;
  return (isOwn ? entries : withCachedAnswers(entries)).map(
    entry => () => readForeignEntry(entry, folder, isOwn),
  );
}

/** A file, a LoopBack cache, or each recording in a folder, but for those in `snapshots`. */
export async function sourcesOf(given: string, snapshots: string): Promise<Source[]> {
  const nameOf = (relative: string): string => relative.replace(/\.\w+$/, '').replaceAll(path.sep, '/');
  const name = nameOf(path.basename(given));
  const cache = new LoopBackCache(given);
  if (cache.exists)
    return [{name, file: given, readers: (await cache.keys()).map(key => () => cache.read(key))}];
  if (!fs.statSync(given, {throwIfNoEntry: false})?.isDirectory())
    return [{name, file: given, readers: readersOf(given, false)}];
  return filesBelow(path.normalize(given))
    .filter(file => IN_FOLDERS.test(file) && !path.resolve(file).startsWith(snapshots + path.sep))
    .sort()
    .map(file => ({name: nameOf(path.relative(given, file)), file, readers: readersOf(file, true)}));
}
