import type {FolderFlags} from '../flags';
import {openLibrary} from '../open-proxy';
import {tell} from '../output';
import {counted, selectSome} from '../selection';

export async function expire(filters: string[], flags: FolderFlags): Promise<void> {
  const library = await openLibrary(flags);
  const snapshots = selectSome(library, filters);
  for (const snapshot of snapshots) await library.store.noteAge(snapshot, 'expired');
  tell(`marked ${counted(snapshots.length, 'snapshot')} as expired, for the next run on this machine`);
}
