import {meansNow} from '../matching/generated/times';
import {type Key, LOOSE} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import type {KeyedRequest} from './keyed-request';

/** Finds the imported entries whose recorder has spelt a request otherwise than its client does. */
export class LooseEntries {
  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
    /** One that is to be refreshed is left alone, so that the new answer is filed under the request's own key. */
    private readonly mayReplay: (keyed: KeyedRequest, entry: Snapshot) => boolean,
  ) {}

  existFor({scope, key}: KeyedRequest): boolean {
    return this.store.hasKin(scope.folder, key, LOOSE);
  }

  /** The key under which they have the request, if they do. */
  async keyFor(keyed: KeyedRequest): Promise<Key | undefined> {
    const {scope, key, transit} = keyed;
    const request = scope.bindings.asRecorded(await this.keys.describeForKey(transit.request));
    const id = this.keys.looseIdOf(request, (_text, instants) => meansNow(instants, now()));
    const found = this.store
      .findKin(scope.folder, key, id)
      .find(
        entry => (entry.anyHeaders || entry.key.operation === key.operation) && this.mayReplay(keyed, entry),
      );
    // The answer is to carry the live request's ids.
    return (
      found && {
        ...found.key,
        values: found.key.values.length === key.values.length ? key.values : found.key.values,
      }
    );
  }
}
