import path from 'node:path';
import {type LoadedEntry, readForeignEntry} from '../../har/foreign';
import {whyUnsound} from '../../maintenance/importer';
import {LoopBackCache} from '../../maintenance/loopback-cache';
import {summarize} from '../../message/request';
import {splitUrl} from '../../message/url';
import {compileMatcher} from '../../rules/matcher';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {readHarFile} from '../har-file';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {counted, shown} from '../selection';

export interface ImportFlags extends FolderFlags {
  host?: string[];
  scope?: string;
}

type Reader = () => LoadedEntry | Promise<LoadedEntry>;

async function readersOf(source: string): Promise<Reader[]> {
  const cache = new LoopBackCache(source);
  if (cache.exists) return (await cache.keys()).map(key => () => cache.read(key));
  const {entries, _formatVersion} = readHarFile(source).log;
  return entries.map(
    entry => () => readForeignEntry(entry, path.dirname(source), _formatVersion !== undefined),
  );
}

export async function importHar(
  sources: string[],
  {host: hosts, scope, ...flags}: ImportFlags,
): Promise<void> {
  const {store, newImporter} = await openFolder(flags);
  const isWanted = compileMatcher(hosts?.map(host => ({host})) ?? '*');
  const skipped = new Map<string, number>();
  const skip = (reason: string): void => void skipped.set(reason, (skipped.get(reason) ?? 0) + 1);
  // Everything is read before anything is written, so that bad input leaves the folder as it was.
  const sessions: LoadedEntry[][] = [];
  for (const source of sources) {
    const entries: LoadedEntry[] = [];
    for (const read of await readersOf(source)) {
      try {
        const entry = await read();
        const summary = summarize({...entry.request, ...splitUrl(entry.request.url)});
        const objection = isWanted(summary) ? whyUnsound(entry) : 'its host is not among --host';
        if (objection) throw new Error(objection);
        entries.push(entry);
      } catch (error) {
        skip(messageOf(error));
      }
    }
    sessions.push(entries);
  }

  const {files, refusals} = await newImporter()
    .import(sessions, scope)
    .catch((error: unknown) => {
      throw new CliError(messageOf(error), FAILURE);
    });
  refusals.forEach(skip);
  const imported = counted(sessions.flat().length - refusals.length, 'entry', 'entries');
  if (files.size > 0)
    tell(`imported ${imported} as ${counted(files.size, 'snapshot')} in ${shown(store.root)}`);
  for (const [reason, count] of skipped) tell(`skipped ${count}: ${reason}`);
  if (files.size === 0) throw new CliError(`found no entry to import in ${sources.join(', ')}`, FAILURE);
}
