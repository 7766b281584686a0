import type {RecordedBody} from '../har/entry';
import type {HarEntry} from '../har/format';
import {toHarEntry} from '../har/write';
import type {Snapshot} from '../matching/snapshot';
import {inMemory} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {correctLength} from '../message/headers';
import type {LargeBodies} from '../store/large-bodies';

/** An entry as other tools read it: its bodies inline and decoded. `grows` is told how much decoding adds, before that is in memory. */
export async function selfContained(
  snapshot: Snapshot,
  bodies: LargeBodies,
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
