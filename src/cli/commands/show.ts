import fs from 'node:fs';
import type {Entry} from '../../har/entry';
import {renderEntry} from '../../har/render';
import {stepsOf, type StepView} from '../../har/steps';
import {toHarEntry} from '../../har/write';
import {isVolatileHeader} from '../../matching/drift/volatile';
import {readEntries} from '../har-file';
import {printJson} from '../output';

export interface ShowFlags {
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

export function show(file: string, {json, allHeaders, textconv}: ShowFlags): void {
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
