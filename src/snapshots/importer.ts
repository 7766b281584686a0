import {METHODS} from 'node:http';
import type {LoadedEntry} from '../har/foreign';
import type {WholeBody} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {endToEnd, endToEndWithUpgrade} from '../message/headers';
import {LimitError} from '../message/limits';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import {Spool} from '../message/spool';
import {splitUrl} from '../message/url';
import type {Library} from './library';
import {CONDITION_HEADERS} from './matching/conditions';
import {Scope} from './scope';
import {writeIdOf} from './slots';
import {isSuccess} from './statuses';
import {SnapshotWriter} from './writer';

/** Why an entry would give a wrong answer, if it would. */
export function whyUnsound({request, response}: LoadedEntry): string | undefined {
  if (request.method === 'CONNECT') return 'it is a CONNECT, which only opens a tunnel';
  if (request.httpVersion !== '2.0' && !METHODS.includes(request.method))
    return "its method is not one that Node's HTTP/1 server takes";
  if (/[^\w.:[\]-]/.test(splitUrl(request.url).origin.host)) return 'its host is not a valid name';
  if (response.headers.has('x-hcp-error')) return "it is the proxy's own error, not the backend's answer";
  if (response.status === 304 && !CONDITION_HEADERS.some(name => request.headers.has(name))) {
    return 'it is a 304, but the condition of its request was not saved';
  }
  return response.status === 206 && !request.headers.has('range')
    ? 'it is a 206, but its Range was not saved'
    : undefined;
}

/** A large body is keyed and stored in another way than a small one, so it must arrive as it would live. */
function asReceived(body: Buffer, maxBodySize: number): WholeBody {
  const spool = new Spool(maxBodySize);
  spool.append(body);
  return spool.toBody();
}

const saysTheSame = ({response: one}: LoadedEntry, {response: other}: LoadedEntry): boolean =>
  one.status === other.status &&
  one.headers.get('location') === other.headers.get('location') &&
  one.body.equals(other.body);

export interface Imported {
  files: Set<string>;
  /** The reason for each entry that was past a limit. */
  refusals: string[];
}

/**
 * Stores entries as if their traffic were being recorded: redacted, and each read tied to the write before it in
 * its session.
 */
export async function importSessions(
  sessions: LoadedEntry[][],
  library: Library,
  scopeName = '',
): Promise<Imported> {
  // One writer for all, as a later session may show that a value in an earlier one is a credential.
  const writer = new SnapshotWriter(library);
  const imported: Imported = {files: new Set(), refusals: []};
  try {
    for (const entries of sessions) {
      const session: Session = {scope: new Scope(library.redactor.maskName(scopeName)), repeats: new Map()};
      for (const entry of entries.toSorted((a, b) => a.startedAt - b.startedAt)) {
        try {
          const file = await importEntry(entry, library, session, writer);
          if (file) imported.files.add(file);
        } catch (error) {
          if (!(error instanceof LimitError)) throw error;
          imported.refusals.push(error.reason);
        }
      }
    }
  } finally {
    await writer.close([]);
  }
  return imported;
}

interface Session {
  scope: Scope;
  repeats: Map<string, {count: number; last: LoadedEntry}>;
}

/** Returns the file that was written, unless the entry only repeats the one before. */
async function importEntry(
  entry: LoadedEntry,
  {identifier, variants, store, settings: {maxBodySize}}: Library,
  {scope, repeats}: Session,
  writer: SnapshotWriter,
): Promise<string | undefined> {
  const {conversation, response, anyBody} = entry;
  const upgrade = conversation && 'websocket';
  const request: ProxyRequest = {
    ...entry.request,
    ...splitUrl(entry.request.url),
    body: asReceived(entry.request.body, maxBodySize),
    upgrade,
  };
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
  const slot = {file: store.fileOf(scope.folder, key), after, sequence: before?.count, anyBody};
  // Later reads depend on a write even if its answer cannot be kept.
  if (!isSafeMethod(key.method) && !anyBody && isSuccess(response))
    scope.history.note({id: writeIdOf({file: slot.file}, key), key, live: false});
  let file: string | undefined;
  if (!before || !saysTheSame(before.last, entry)) {
    const headers = (upgrade ? endToEndWithUpgrade : endToEnd)(response.headers);
    const isWire =
      entry.isWire ||
      (response.encoded &&
        (await decodeWhole(response.body, codingsOf(headers), {maxBodySize})) !== undefined);
    // Without the request's Accept-Encoding, which some tools leave out, any client would be sent the coding.
    if (!isWire && response.body.length > 0 && !request.headers.has('accept-encoding'))
      headers.delete('content-encoding');
    const capture = {
      ...entry,
      response: {...response, headers, trailers: () => response.trailers},
      body: asReceived(response.body, maxBodySize),
      chunks: response.chunks,
      open: response.open,
      isDecoded: !isWire,
    };
    ({file} = await writer.write({request, scope: scope.folder, key, slot, capture}));
  }
  repeats.set(id, {count: (before?.count ?? 0) + 1, last: entry});
  return file;
}
