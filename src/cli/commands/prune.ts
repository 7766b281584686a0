import fs from 'node:fs';
import {findUnused, removeUnused, type Unused} from '../../maintenance/unused-files';
import {ignore} from '../../message/body';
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
  const logs = readLogs(usage ?? usageFolderOf(root));
  const fileNamed = filesByUsageName(root);
  const files = new Set(logs.flatMap(log => log.used.map(fileNamed)));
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

function readLogs(folder: string): UsageRecord[] {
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
    if (log.status === 'passed') return log;
    const ending = log.status === 'failed' ? 'failed' : 'has not finished';
    throw refusal(
      `a run ${ending}, so it may not have used all that it needs (${shown(file)}; --reset forgets it)`,
    );
  });
}
