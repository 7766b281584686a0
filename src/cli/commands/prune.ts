import fs from 'node:fs';
import path from 'node:path';
import {latestRuns, testFileLeftOut} from '../../maintenance/test-files';
import {findUnused, removeUnused, type Unused} from '../../maintenance/unused-files';
import {ignore} from '../../message/body';
import {allSnapshotFiles} from '../../store/har-files';
import {forgetUsage, usageFolderOf, type UsageRecord} from '../../store/usage-log';
import {filesByUsageName} from '../../store/usage-names';
import {parseDate} from '../../support/clock';
import {filesBelow} from '../../support/file-tree';
import {decodeText} from '../../support/text-file';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {readHarFile} from '../har-file';
import {openFolder} from '../open-proxy';
import {print, printJson, tell} from '../output';
import {counted, shown} from '../selection';

export interface PruneFlags extends FolderFlags {
  yes?: boolean;
  json?: boolean;
  reset?: boolean;
  usage?: string;
}

const RUN_AGAIN = 'Run the whole suite, as in hcp run -- npm test, and then prune.';

export async function prune({yes, json, reset, usage, ...flags}: PruneFlags): Promise<void> {
  const {folder, store} = await openFolder(flags);
  const {root} = folder;
  if (reset) {
    forgetUsage(root);
    return tell('forgot which snapshots were used');
  }
  const logs = latestRuns(readLogs(usage ?? usageFolderOf(root)), process.cwd());
  checkRuns(logs, root);
  const fileNamed = filesByUsageName(root);
  const files = new Set(logs.flatMap(log => log.used.map(fileNamed)));
  const skipped = logs.flatMap(({testFile}) => testFile?.skipped ?? []);
  for (const scope of skipped) for (const file of allSnapshotFiles(path.join(root, scope))) files.add(file);
  if (![...files].some(file => file.endsWith('.har') && fs.existsSync(file)))
    throw refusal(`the logged runs used none of the snapshots in ${shown(root)}`);
  const [since] = logs.map(log => log.startedAt).sort();
  let found: Unused;
  try {
    found = findUnused(root, {files, since: parseDate(since), isLocal: usage === undefined}, file =>
      readHarFile(shown(file)),
    );
  } catch (error) {
    throw new CliError(`not pruning: ${messageOf(error)}. Mend it or delete it.`, FAILURE);
  }
  const {snapshots, newer} = found;
  const bodies = found.bodies.map(({file}) => file);
  const unused = [...snapshots, ...bodies];
  // Reading them shows which of their names hold a credential.
  for (const file of snapshots) store.readOrSkip(file, ignore);
  if (yes) await removeUnused(folder, found);

  if (json) printJson({snapshots: snapshots.map(shown), bodies: bodies.map(shown), deleted: yes === true});
  else for (const file of unused) print(shown(file));
  const what = `${counted(snapshots.length, 'snapshot')} and ${counted(bodies.length, 'large body', 'large bodies')}`;
  if (newer.length > 0) {
    tell(
      `keeping ${counted(newer.length, 'file')} that came or changed since the run began; to judge those too, run hcp prune --reset and then the suite`,
    );
  }
  const basis = `${counted(logs.length, 'usage log')} since ${since}`;
  tell(
    yes ? `deleted ${what}` : `${what} unused, by ${basis}${unused.length > 0 ? '; --yes deletes them' : ''}`,
  );
}

const refusal = (reason: string): CliError => new CliError(`not pruning: ${reason}. ${RUN_AGAIN}`, FAILURE);

type Log = UsageRecord & {file: string};

function checkRuns(logs: Log[], root: string): void {
  for (const {status, testFile, file} of logs) {
    const what = testFile?.name ? `the last run of ${testFile.name}` : 'a run';
    const ending =
      status === 'failed'
        ? 'failed'
        : status !== 'passed'
          ? 'has not finished'
          : testFile?.isFiltered && 'left tests out';
    if (ending)
      throw refusal(
        `${what} ${ending}, so it may not have used all that it needs (${shown(file)}; --reset forgets it)`,
      );
  }
  const leftOut = testFileLeftOut(logs, process.cwd(), root);
  if (leftOut) throw refusal(`${leftOut} has snapshots, but has not been run`);
}

function readLogs(folder: string): Log[] {
  const files = filesBelow(folder).filter(file => file.endsWith('.json'));
  if (files.length === 0) throw refusal(`there is no usage data in ${shown(folder)}`);
  return files.map(file => {
    let log: UsageRecord;
    try {
      log = JSON.parse(decodeText(fs.readFileSync(file))) as UsageRecord;
      if (!log.used.every(name => typeof name === 'string') || !parseDate(log.startedAt))
        throw new TypeError();
    } catch {
      throw refusal(`${shown(file)} is no usage log`);
    }
    return {...log, file};
  });
}
