import type {LoadedEntry} from '../har/foreign';
import {codingsOf, decodeWhole} from '../message/codings';
import {endToEnd, endToEndWithUpgrade} from '../message/headers';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import {splitUrl} from '../message/url';
import type {Library} from './library';
import {CONDITION_HEADERS} from './matching/conditions';
import type {Scope} from './scope';
import {writeIdOf} from './slots';
import {isSuccess} from './statuses';
import {SnapshotWriter} from './writer';

/** Why an entry would give a wrong answer, if it would. */
export function whyUnsound({request, response}: LoadedEntry): string | undefined {
  if (response.status === 304 && !CONDITION_HEADERS.some(name => request.headers.has(name))) {
    return 'it is a 304, but the condition of its request was not saved';
  }
  return response.status === 206 && !request.headers.has('range')
    ? 'it is a 206, but its Range was not saved'
    : undefined;
}

/** Stores entries as if their traffic were being recorded: redacted, and each read tied to the write before it. */
export async function importEntries(
  entries: LoadedEntry[],
  library: Library,
  scope: Scope,
): Promise<Set<string>> {
  const {identifier, variants, store} = library;
  const writer = new SnapshotWriter(library);
  const repeats = new Map<string, {count: number; last: LoadedEntry}>();
  const files = new Set<string>();
  for (const entry of entries.toSorted((a, b) => a.startedAt - b.startedAt)) {
    const {conversation, response, anyBody} = entry;
    const upgrade = conversation && 'websocket';
    const request: ProxyRequest = {...entry.request, ...splitUrl(entry.request.url), upgrade};
    for (const {headers} of upgrade ? [request, response] : [])
      headers.set('Connection', 'Upgrade').set('Upgrade', 'websocket');
    const key = await identifier.identify(request);
    const after = isSafeMethod(key.method) ? scope.history.bearingOn(key)[0]?.id : undefined;

    // A request that got several answers becomes a sequence; without that option, its first answer replays.
    const variant = variants
      .dependencies(key.method, response)
      .map(name => [name, variants.live(request.headers, name)]);
    const id = JSON.stringify([key.id, after, variant]);
    const before = conversation ? undefined : repeats.get(id);
    repeats.set(id, {count: (before?.count ?? 0) + 1, last: entry});
    const slot = {file: store.fileOf(scope.folder, key), after, sequence: before?.count, anyBody};
    if (
      before?.last.response.status !== response.status ||
      !before.last.response.body.equals(response.body)
    ) {
      const headers = (upgrade ? endToEndWithUpgrade : endToEnd)(response.headers);
      const isWire = response.encoded && (await decodeWhole(response.body, codingsOf(headers))) !== undefined;
      // Without the request's Accept-Encoding, which some tools leave out, any client would be sent the coding.
      if (!isWire && response.body.length > 0 && !request.headers.has('accept-encoding'))
        headers.delete('content-encoding');
      const capture = {
        ...entry,
        response: {...response, headers, trailers: () => response.trailers},
        body: response.body,
        isDecoded: !isWire,
      };
      files.add((await writer.write({request, scope: scope.folder, key, slot, capture})).file);
    }
    if (!isSafeMethod(key.method) && !anyBody && isSuccess(response)) {
      scope.history.note({id: writeIdOf({file: slot.file}, key), key, live: false});
    }
  }
  await writer.close([]);
  return files;
}
