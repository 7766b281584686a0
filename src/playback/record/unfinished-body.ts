import {StringDecoder} from 'node:string_decoder';
import {EMPTY, piecesOf, type WholeBody} from '../../message/body';
import {type Chunked, chunksUpTo} from '../../message/chunks';
import type {HeaderList} from '../../message/headers';
import {jsonShape} from '../../message/json-shape';
import {looksBinary, mediaTypeOf} from '../../message/media-type';
import {readWhole} from '../../message/spool';
import type {Redactor} from '../../redaction';

/** How much of a large body's end is looked at. */
const TAIL_LENGTH = 1024 * 1024;

/** A body that was left in mid-flow may end in half an event, half a character, or half a secret. */
export async function withoutUnfinishedEnd(
  {body, chunks}: Chunked,
  headers: HeaderList,
  redactor: Redactor,
): Promise<Chunked> {
  const tail = await tailOf(body);
  const excess = /^text\/event-stream|json/.test(mediaTypeOf(headers))
    ? unfinishedLineLength(tail)
    : redactor.unfinishedSecretLength(tail) || unfinishedCharacterLength(tail);
  if (excess === 0) return {body, chunks};
  const length = body.length - excess;
  return {
    body: await readWhole(startOf(body, length)),
    chunks: chunks && length > 0 ? chunksUpTo(chunks, length) : undefined,
  };
}

function unfinishedLineLength(tail: Buffer): number {
  const line = tail.subarray(Math.max(tail.lastIndexOf('\n'), tail.lastIndexOf('\r')) + 1);
  return jsonShape(line.toString()) === undefined ? line.length : 0;
}

function unfinishedCharacterLength(tail: Buffer): number {
  if (looksBinary(tail)) return 0;
  // The decoder holds back a last character that is incomplete.
  const text = new StringDecoder().write(tail);
  return text.includes('\ufffd') ? 0 : tail.length - Buffer.byteLength(text);
}

async function tailOf(body: WholeBody): Promise<Buffer> {
  if (Buffer.isBuffer(body)) return body;
  let tail = EMPTY;
  for await (const piece of body) tail = Buffer.concat([tail.subarray(-TAIL_LENGTH), piece]);
  return tail;
}

async function* startOf(body: WholeBody, length: number): AsyncGenerator<Buffer> {
  for await (const piece of piecesOf(body)) {
    yield piece.subarray(0, length);
    if ((length -= piece.length) <= 0) return;
  }
}
