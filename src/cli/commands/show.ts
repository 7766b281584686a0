import fs from 'node:fs';
import type {Entry} from '../../har/entry';
import {renderEntry} from '../../har/render';
import {toHarEntry} from '../../har/write';
import {isVolatileHeader} from '../../snapshots/drift/volatile';
import {readEntries} from '../har-file';
import {printJson} from '../output';

export interface ShowFlags {
  json?: boolean;
  allHeaders?: boolean;
  textconv?: boolean;
}

/** Without dates and volatile headers, so that two recordings differ only where the API does. */
export const render = (entries: Entry[], allHeaders = false): string =>
  entries.map(entry => renderEntry(entry, name => allHeaders || !isVolatileHeader(name))).join('\n---\n\n');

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
