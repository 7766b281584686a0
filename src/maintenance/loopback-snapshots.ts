import {EMPTY} from '../message/body';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import type {Key} from '../matching/key';
import type {Library} from '../wiring';
import type {Snapshot} from '../matching/snapshot';

/** Entries from LoopBack's proxy, converted or not, which were kept by method and URL alone. */
export async function findInherited(
  {store, identifier, loopBack}: Library,
  request: ProxyRequest,
  scope: string,
  key: Key,
): Promise<Snapshot[]> {
  if (request.body !== EMPTY && !isSafeMethod(request.method)) {
    const bodiless = await identifier.identify({...request, body: EMPTY});
    const converted = store.find(scope, bodiless, Date.now()).filter(({anyBody}) => anyBody);
    if (converted.length > 0) return converted;
  }
  const entry = loopBack.exists && !request.upgrade && (await loopBack.find(request));
  return entry ? [{...entry, key, file: loopBack.index, ref: key.id, checkedAt: entry.startedAt}] : [];
}
