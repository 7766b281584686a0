import fs from 'node:fs';
import path from 'node:path';
import {newHar, serializeHar} from '../../har/write';
import {selfContained} from '../../maintenance/exporter';
import type {Snapshot} from '../../matching/snapshot';
import {isFailure} from '../../matching/statuses';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {counted, selectSome} from '../selection';

/** As base64, more would not fit in one string. */
const LARGEST_EXPORT = 350e6;

/** Tools that match by URL alone would give these to a plain request. */
const isPartial = ({response}: Snapshot): boolean => [206, 304, 412].includes(response.status);

export async function exportHar(file: string, filters: string[], flags: FolderFlags): Promise<void> {
  const {store, bodies} = await openFolder(flags);
  // As in `hcp export snapshots/api.test/*.har`, where the first snapshot would be written over.
  if (path.dirname(path.resolve(file)).startsWith(store.root + path.sep))
    throw new CliError(
      `${file} lies among the snapshots; name the file to write first, and then any filters`,
    );
  const selected = selectSome(store, filters);
  if (process.exitCode) throw new CliError(`${file} was not written`, FAILURE);
  const snapshots = selected
    .filter(snapshot => !isPartial(snapshot) && !isFailure(snapshot.response))
    .sort((a, b) => a.startedAt - b.startedAt);
  const har = newHar();
  try {
    let size = 0;
    const count = (bytes: number): void => {
      if ((size += bytes) > LARGEST_EXPORT)
        throw new Error('the bodies come to over 350 MB; export fewer with a filter');
    };
    for (const {request, response} of snapshots) count(request.body.length + response.body.length);
    for (const snapshot of snapshots) har.log.entries.push(await selfContained(snapshot, bodies, count));
    if (file === '-') process.stdout.write(serializeHar(har));
    else fs.writeFileSync(file, serializeHar(har));
  } catch (error) {
    throw new CliError(`cannot write ${file}: ${messageOf(error)}`, FAILURE);
  }
  const leftOut = selected.length - snapshots.length;
  tell(
    `exported ${counted(snapshots.length, 'entry', 'entries')}${leftOut > 0 ? `; left out ${leftOut} with status 206, 304 or 412, or with no answer` : ''}`,
  );
}
