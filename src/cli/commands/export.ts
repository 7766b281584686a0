import fs from 'node:fs';
import path from 'node:path';
import type {RecordedBody} from '../../har/entry';
import type {HarEntry} from '../../har/format';
import {newHar, serializeHar, toHarEntry} from '../../har/write';
import {inMemory} from '../../message/body';
import {codingsOf, decodeWhole} from '../../message/codings';
import {correctLength} from '../../message/headers';
import type {Library} from '../../wiring';
import type {Snapshot} from '../../matching/snapshot';
import {isFailure} from '../../matching/statuses';
import {CliError, FAILURE, messageOf} from '../errors';
import type {FolderFlags} from '../flags';
import {openLibrary} from '../open-proxy';
import {tell} from '../output';
import {counted, selectSome} from '../selection';

/** As base64, more would not fit in one string. */
const LARGEST_EXPORT = 350e6;

/** Tools that match by URL alone would give these to a plain request. */
const isPartial = ({response}: Snapshot): boolean => [206, 304, 412].includes(response.status);

export async function exportHar(file: string, filters: string[], flags: FolderFlags): Promise<void> {
  const library = await openLibrary(flags);
  // As in `hcp export snapshots/api.test/*.har`, where the first snapshot would be written over.
  if (path.dirname(path.resolve(file)).startsWith(library.store.root + path.sep))
    throw new CliError(
      `${file} lies among the snapshots; name the file to write first, and then any filters`,
    );
  const selected = selectSome(library, filters);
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
    for (const snapshot of snapshots) har.log.entries.push(await selfContained(snapshot, library, count));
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

/** `grows` is told how much decoding adds, before that is in memory. */
async function selfContained(
  snapshot: Snapshot,
  {bodies}: Library,
  grows: (bytes: number) => void,
): Promise<HarEntry> {
  const load = async (body: RecordedBody): Promise<Buffer> =>
    Buffer.isBuffer(body) ? body : inMemory(await bodies.open(body, snapshot.file));
  const {request, response} = snapshot;
  const stored = await load(response.body);
  const plain = response.encoded
    ? await decodeWhole(stored, codingsOf(response.headers), {open: response.open})
    : stored;
  grows((plain ?? stored).length - stored.length);
  const body = await inMemory(plain ?? stored);
  const headers = response.headers.clone();
  if (plain && body.length > 0) correctLength(headers.delete('content-encoding'), body.length);
  const entry = toHarEntry({
    ...snapshot,
    request: {...request, body: await load(request.body)},
    // Chunks end at offsets in the stored bytes.
    response: {
      ...response,
      headers,
      body,
      encoded: !plain,
      chunks: body === stored ? response.chunks : undefined,
    },
  });
  // Other tools would send the text as UTF-8.
  const {content} = entry.response;
  if (content._charset)
    Object.assign(content, {_charset: undefined, text: body.toString('base64'), encoding: 'base64'});
  return entry;
}
