import type {Key} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import {EMPTY} from '../message/body';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import {LoopBackCache} from './loopback-cache';

/** Entries from LoopBack's proxy, converted or not, which were kept by method and URL alone. */
export class LoopBackSnapshots {
  readonly #cache: LoopBackCache;

  constructor(
    private readonly store: SnapshotStore,
    private readonly keys: RequestKeys,
  ) {
    this.#cache = new LoopBackCache(store.root);
  }

  async find(request: ProxyRequest, scope: string, key: Key): Promise<Snapshot[]> {
    if (request.body !== EMPTY && !isSafeMethod(request.method)) {
      const bodiless = await this.keys.identify({...request, body: EMPTY});
      const converted = this.store.find(scope, bodiless, now()).filter(({anyBody}) => anyBody);
      if (converted.length > 0) return converted;
    }
    const entry = this.#cache.exists && !request.upgrade && (await this.#cache.find(request));
    return entry ? [{...entry, key, file: this.#cache.index, ref: key.id, checkedAt: entry.startedAt}] : [];
  }
}
