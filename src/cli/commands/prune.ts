import fs from 'node:fs';
import path from 'node:path';
import {allSnapshotFiles, listFolder} from '../../snapshots/catalog';
import {readSnapshotFile} from '../../snapshots/snapshot-file';
import {usageFolderOf, type UsageRecord} from '../../snapshots/usage';
import {decodeText} from '../../text-file';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {openLibrary} from '../open-proxy';
import {printJson, tell} from '../output';
import {counted, shown} from '../selection';

export interface PruneFlags extends FolderFlags {
  yes?: boolean;
  json?: boolean;
  reset?: boolean;
  usage?: string;
}

const RUN_AGAIN = 'Run the whole suite, as in hcp run -- npm test, and then prune.';

const filesBelow = (folder: string): string[] =>
  listFolder(folder).flatMap(entry =>
    entry.isDirectory() ? filesBelow(path.join(folder, entry.name)) : [path.join(folder, entry.name)],
  );

export async function prune({yes, json, reset, usage, ...flags}: PruneFlags): Promise<void> {
  const {root} = (await openLibrary(flags)).store;
  if (reset) {
    fs.rmSync(usageFolderOf(root), {recursive: true, force: true});
    return tell('forgot which snapshots were used');
  }
  const logs = readLogs(usage ?? usageFolderOf(root));
  const used = new Set(logs.flatMap(log => log.used.map(name => path.join(root, name))));
  const files = allSnapshotFiles(root).sort();
  if (!files.some(file => used.has(file)))
    throw refusal(`the logged runs used none of the snapshots in ${shown(root)}`);

  const snapshots = files.filter(file => !used.has(file));
  const needed = digestsIn(files.filter(file => used.has(file)));
  // cacache splits a digest's hex digits over the last three steps of the path.
  const bodies = filesBelow(path.join(root, '.bodies')).filter(
    file => !needed.has(file.split(path.sep).slice(-3).join('')),
  );
  const unused = [...snapshots, ...bodies];
  if (yes) for (const file of unused) remove(file, root);

  if (json) printJson({snapshots: snapshots.map(shown), bodies: bodies.map(shown), deleted: yes === true});
  else for (const file of unused) console.log(shown(file));
  const what = `${counted(snapshots.length, 'snapshot')} and ${counted(bodies.length, 'large body', 'large bodies')}`;
  const since = `${counted(logs.length, 'usage log')} since ${logs.map(log => log.startedAt).sort()[0]}`;
  tell(
    yes ? `deleted ${what}` : `${what} unused, by ${since}${unused.length > 0 ? '; --yes deletes them' : ''}`,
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
      if (!log.used.every(name => typeof name === 'string')) throw new TypeError();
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

/** A file that cannot be read might need any body. */
function digestsIn(files: string[]): Set<string> {
  try {
    const entries = files.flatMap(file => readSnapshotFile(file)?.entries ?? []);
    const bodies = entries.flatMap(({request, response}) => [request.body, response.body]);
    return new Set(
      bodies.flatMap(body =>
        'digest' in body ? [Buffer.from(body.digest.slice('sha256-'.length), 'base64').toString('hex')] : [],
      ),
    );
  } catch (error) {
    throw new CliError(`not pruning: ${messageOf(error)}`, FAILURE);
  }
}

function remove(file: string, root: string): void {
  fs.rmSync(file);
  for (
    let folder = path.dirname(file);
    folder !== root && fs.readdirSync(folder).length === 0;
    folder = path.dirname(folder)
  )
    fs.rmdirSync(folder);
}
