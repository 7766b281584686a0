import fs from 'node:fs';
import type {Entry} from '../../har/entry';
import {renderEntry} from '../../har/render';
import {stepsOf, type StepView} from '../../har/steps';
import {toHarEntry} from '../../har/write';
import {isVolatileHeader} from '../../matching/drift/volatile';
import type {FolderFlags} from '../flags';
import {readEntries} from '../har-file';
import {printJson} from '../output';

export interface ShowFlags extends FolderFlags {
  json?: boolean;
  allHeaders?: boolean;
  textconv?: boolean;
}

/** Nothing for the only step of a request that had no credentials and no write before it. */
function describe({number, caller, after}: StepView, isOnly: boolean): string[] {
  const parts = [!isOnly && `step ${number}`, caller, after && `after ${after}`].filter(Boolean);
  return parts.length > 0 ? [`(${parts.join(', ')})`] : [];
}

/** In the order of their steps. Without dates and volatile headers, so that two recordings differ only where the API does. */
export function render(entries: Entry[], allHeaders = false): string {
  const isOneRequest = new Set(entries.map(({request}) => `${request.method} ${request.url}`)).size === 1;
  const requests = isOneRequest ? [entries] : entries.map(entry => [entry]);
  const notes = new Map<Entry, string[]>();
  for (const steps of requests.map(stepsOf)) {
    for (const step of steps)
      notes.set(step.entry, [...(notes.get(step.entry) ?? []), ...describe(step, steps.length === 1)]);
  }
  const shows = (name: string): boolean => allHeaders || !isVolatileHeader(name);
  return [...notes].map(([entry, lines]) => renderEntry(entry, shows, lines)).join('\n---\n\n');
}

export async function show(
  filters: string[],
  {json, allHeaders, textconv, ...flags}: ShowFlags,
): Promise<void> {
  const [first] = filters;
  const isFile =
    textconv || (fs.statSync(first, {throwIfNoEntry: false})?.isFile() ?? first.endsWith('.har'));
  if (filters.length === 1 && isFile) return showFile(first, {json, allHeaders, textconv});
  // git starts this once for each file, which needs no folder.
  const {openFolder} = await import('../open-proxy.js');
  const {selectSome, shown} = await import('../selection.js');
  const snapshots = selectSome((await openFolder(flags)).store, filters);
  if (json) return printJson(snapshots.map(toHarEntry));
  const files = [...new Set(snapshots.map(({file}) => file))];
  const textOf = (file: string): string =>
    `# ${shown(file)}\n\n${render(
      snapshots.filter(one => one.file === file),
      allHeaders,
    )}`;
  process.stdout.write(files.map(textOf).join('\n'));
}

function showFile(file: string, {json, allHeaders, textconv}: ShowFlags): void {
  try {
    const entries = readEntries(file);
    if (json) printJson(entries.map(toHarEntry));
    else process.stdout.write(render(entries, allHeaders));
  } catch (error) {
    // git gives up on the whole diff if one file fails, and a conflict is when it is needed most.
    if (!textconv) throw error;
    process.stdout.write(fs.readFileSync(file));
  }
}
