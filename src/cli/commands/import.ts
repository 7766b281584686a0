import type {LoadedEntry} from '../../har/foreign';
import {whyUnsound} from '../../maintenance/importer';
import {summarize} from '../../message/request';
import {splitUrl} from '../../message/url';
import {compileMatcher} from '../../rules/matcher';
import {listIn} from '../../support/maps';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {type Source, sourcesOf} from '../import-sources';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {counted, shown} from '../selection';

export interface ImportFlags extends FolderFlags {
  host?: string[];
  scope?: string;
  scopePerFile?: boolean;
}

/** With --scope-per-file, two files of one name would answer each other's requests. */
function scopesOf(sources: Source[], {scope, scopePerFile}: ImportFlags): string[] {
  if (!scopePerFile) return sources.map(() => scope ?? '');
  const names = sources.map(({name}) => name);
  const twice = names.find((name, i) => names.indexOf(name) < i);
  if (twice)
    throw new CliError(
      `two files would share the scope ${twice}; import the folder above them, or rename one`,
    );
  return names.map(name => (scope ? `${scope}/${name}` : name));
}

const FILES_NAMED = 5;

function whereFrom(places: (string | undefined)[]): string {
  const files = [...new Set(places)].filter(file => file !== undefined);
  const more = files.length > FILES_NAMED ? ` and ${files.length - FILES_NAMED} more` : '';
  return files.length > 0 ? ` (in ${files.slice(0, FILES_NAMED).join(', ')}${more})` : '';
}

export async function importHar(
  paths: string[],
  {host: hosts, scope, scopePerFile, ...flags}: ImportFlags,
): Promise<void> {
  const {store, newImporter} = await openFolder(flags);
  const isWanted = compileMatcher(hosts?.map(host => ({host})) ?? '*');
  /** By the reason: the file of each entry, where that is known. */
  const skipped = new Map<string, (string | undefined)[]>();
  const skip = (reason: string, file?: string): void => void listIn(skipped, reason).push(file);
  // Everything is read before anything is written, so that bad input leaves the folder as it was.
  const sources: Source[] = [];
  for (const given of paths) sources.push(...(await sourcesOf(given, store.root)));
  const scopes = scopesOf(sources, {scope, scopePerFile});
  const sessions: LoadedEntry[][] = [];
  for (const {readers, file} of sources) {
    const entries: LoadedEntry[] = [];
    for (const read of readers) {
      try {
        const entry = await read();
        const summary = summarize({...entry.request, ...splitUrl(entry.request.url)});
        const objection = isWanted(summary) ? whyUnsound(entry) : 'its host is not among --host';
        if (objection) throw new Error(objection);
        entries.push(entry);
      } catch (error) {
        skip(messageOf(error), sources.length > 1 ? file : undefined);
      }
    }
    sessions.push(entries);
  }

  const {files, refusals} = await newImporter()
    .import(sessions, scopes)
    .catch((error: unknown) => {
      throw new CliError(messageOf(error), FAILURE);
    });
  for (const reason of refusals) skip(reason);
  const imported = counted(sessions.flat().length - refusals.length, 'entry', 'entries');
  if (files.size > 0)
    tell(`imported ${imported} as ${counted(files.size, 'snapshot')} in ${shown(store.root)}`);
  for (const [reason, places] of skipped) tell(`skipped ${places.length}: ${reason}${whereFrom(places)}`);
  if (files.size === 0) throw new CliError(`found no entry to import in ${paths.join(', ')}`, FAILURE);
}
