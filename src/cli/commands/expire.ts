import {expireWithScenarios} from '../../maintenance/ages';
import type {FolderFlags} from '../flags';
import {openFolder} from '../open-proxy';
import {tell} from '../output';
import {counted, selectSome} from '../selection';

export async function expire(filters: string[], flags: FolderFlags): Promise<void> {
  const {store} = await openFolder(flags);
  const snapshots = selectSome(store, filters);
  const others = expireWithScenarios(store, snapshots);
  tell(`marked ${counted(snapshots.length, 'snapshot')} as expired, for the next run on this machine`);
  if (others > 0) tell(`so are ${others} more that belong to the same scenarios`);
}
