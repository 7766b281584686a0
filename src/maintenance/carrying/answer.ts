import type {RecordedResponse} from '../../har/entry';
import {EMPTY} from '../../message/body';
import {codingsOf, decodeWhole} from '../../message/codings';
import {HeaderList} from '../../message/headers';
import {MEMORY_LIMIT} from '../../message/spool';
import type {Capture} from '../../playback/record/recording';

/** A response to look into: its body is decoded, or empty if it is too large for that. */
export type Answer = RecordedResponse & {body: Buffer};

export async function storedAnswer(response: RecordedResponse): Promise<Answer> {
  const {body, headers, encoded} = response;
  const plain =
    Buffer.isBuffer(body) && encoded
      ? await decodeWhole(body, codingsOf(headers), {maxBodySize: MEMORY_LIMIT}).catch(() => EMPTY)
      : body;
  return {...response, body: Buffer.isBuffer(plain) ? plain : EMPTY, encoded: false};
}

export const freshAnswer = ({response, body}: Capture): Promise<Answer> =>
  storedAnswer({
    ...response,
    trailers: response.trailers?.() ?? new HeaderList(),
    body: Buffer.isBuffer(body) ? body : EMPTY,
    encoded: true,
    redacted: false,
  });
