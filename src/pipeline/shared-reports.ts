import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import {ignore} from '../message/body';
import {writeAtomically} from '../support/atomic-write';
import {listFolder} from '../support/file-tree';
import {type Report, Reporter} from './report';

/** Names the folder in which each proxy of a run leaves its report, for the one process that prints the summary. */
export const REPORTS_VARIABLE = 'HCP_REPORTS';

/** Holds the URL of the run's inspector, to which each of its proxies passes its traffic. */
export const INSPECTOR_VARIABLE = 'HCP_INSPECTOR';

export const newReportsFolder = (): string => fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-reports-'));

/** `id` is the proxy's own, so a later report takes the place of an earlier one. False if nobody collects them. */
export function shareReport(id: string, report: () => Report): boolean {
  const folder = process.env[REPORTS_VARIABLE];
  try {
    if (folder) writeAtomically(path.join(folder, `${id}.json`), JSON.stringify(report()));
    return Boolean(folder);
  } catch {
    // It has outlived the run.
    return false;
  }
}

/** The sum of the folder's reports and of `own`. It removes the folder. */
export function collectReports(folder: string, ...own: Report[]): Report {
  const shared = listFolder(folder)
    .filter(({name}) => name.endsWith('.json'))
    .map(({name}) => JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8')) as Report);
  fs.rmSync(folder, {recursive: true, force: true});
  const sum = new Reporter(ignore, String).report();
  for (const [name, part] of [...own, ...shared].flatMap(report => Object.entries(report))) {
    const before = Reflect.get(sum, name) as number | unknown[];
    Reflect.set(sum, name, Array.isArray(before) ? before.concat(part) : before + Number(part));
  }
  return sum;
}
