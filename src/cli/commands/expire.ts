import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {counted, selectSome} from '../selection';

export async function expire(filters: string[], flags: FolderFlags): Promise<void> {
  const {store} = await openFolder(flags);
  const snapshots = selectSome(store, filters);
  for (const snapshot of snapshots) store.noteAge(snapshot, 'expired');
  tell(`marked ${counted(snapshots.length, 'snapshot')} as expired, for the next run on this machine`);
}
