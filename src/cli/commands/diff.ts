import {createTwoFilesPatch} from 'diff';
import type {Entry} from '../../har/entry';
import {compareAnswers} from '../../matching/drift/compare';
import {type Finding, formatFinding} from '../../matching/drift/finding';
import {FieldPaths} from '../../matching/field-paths';
import {FAILURE} from '../errors';
import {readEntries} from '../har-file';
import {printJson} from '../output';
import {render} from './show';

export interface DiffFlags {
  json?: boolean;
  allHeaders?: boolean;
  ignore?: string[];
}

/** Entries are compared in their order. Exits as `diff` does: 1 if the files differ. */
export async function diff(
  oldFile: string,
  newFile: string,
  {json, allHeaders, ignore}: DiffFlags,
): Promise<void> {
  const [was, now]: Entry[][] = [readEntries(oldFile), readEntries(newFile)];
  const findings: (Finding & {entry: number})[] = [];
  for (let entry = 0; entry < Math.min(was.length, now.length); entry++) {
    const found = await compareAnswers(was[entry], now[entry], new FieldPaths(ignore));
    findings.push(...found.map(finding => ({entry, ...finding})));
  }
  if (was.length !== now.length) {
    findings.push({
      entry: Math.min(was.length, now.length),
      kind: 'value',
      path: 'entries',
      change: `${was.length}, now ${now.length}`,
    });
  }
  const [before, after] = [render(was, allHeaders), render(now, allHeaders)];
  const differs = findings.length > 0 || (!ignore && before !== after);
  if (differs) process.exitCode = FAILURE;
  if (json) return printJson(findings);
  if (!differs) return;
  console.log(createTwoFilesPatch(oldFile, newFile, before, after).replace(/^=+\n/, ''));
  for (const finding of findings) console.log(formatFinding(finding));
}
