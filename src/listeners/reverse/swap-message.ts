import {type Body, isWhole, piecesOf, type WholeBody} from '../../message/body';
import {canDecode, canEncode, codingsOf, decode, decodeWhole, encode} from '../../message/codings';
import {correctLength, HeaderList, isChecksumHeader} from '../../message/headers';
import {isStreamType, looksBinary, mediaTypeOf} from '../../message/media-type';
import {readWhole} from '../../message/spool';
import type {OriginSwap} from './origin-swap';

export interface Message {
  headers: HeaderList;
  body: Body;
}

const TEXT_TYPE = /^text\/|[/+.-](json|xml|yaml)$|ndjson|jsonl|json-seq|script$|urlencoded$|graphql$/;
/** Text in frames that state their length. */
const FRAMED_TYPE = /^application\/(grpc|connect)/;

export const swapHeaders = (headers: HeaderList, swap: OriginSwap): HeaderList =>
  new HeaderList(headers.raw.map(text => swap.inText(text)));

/** Swaps in a text body, and makes `headers` fit. A body that states its length is read to its end first. */
export function swapBody(message: Message, swap: OriginSwap): Message | Promise<Message> {
  const {headers, body} = message;
  const type = mediaTypeOf(headers);
  const codings = codingsOf(headers);
  const mayBeText = type === '' || (TEXT_TYPE.test(type) && !FRAMED_TYPE.test(type));
  // A range counts the backend's bytes.
  if (!mayBeText || headers.has('content-range') || !codings.every(canDecode)) return message;
  if (Buffer.isBuffer(body) && codings.length === 0) return swapBytes(message, body, swap);
  if (isWhole(body) || (headers.has('content-length') && !isStreamType(type)))
    return swapWhole(message, codings, swap);

  const plain = decode(body, codings);
  const swapped = type === '' ? swapUnlessBinary(plain, swap) : swap.inStream(plain);
  const fitting = headersOfChanged(headers, codings).delete('content-length');
  return {headers: fitting, body: encode(swapped, codingsOf(fitting), true)};
}

function swapBytes(message: Message, bytes: Buffer, swap: OriginSwap): Message {
  const text = bytes.toString('latin1');
  const swapped = swap.inText(text);
  if (swapped === text || (!message.headers.has('content-type') && looksBinary(bytes))) return message;
  const headers = correctLength(headersOfChanged(message.headers, []), swapped.length);
  return {headers, body: Buffer.from(swapped, 'latin1')};
}

async function swapWhole({headers, body}: Message, codings: string[], swap: OriginSwap): Promise<Message> {
  let whole: WholeBody;
  try {
    whole = await readWhole(body);
  } catch (error) {
    // Whoever reads the body deals with its failure, as if it had not been read here.
    return {headers, body: {[Symbol.asyncIterator]: () => ({next: () => Promise.reject(error)})}};
  }
  let isChanged = false;
  const onSwap = (): void => void (isChanged = true);
  // What is not in its coding, or expands past all limits, goes on as it came.
  const plain = await decodeWhole(whole, codings).catch(() => undefined);
  if (!plain) return {headers, body: whole};
  const swapped = await readWhole(
    headers.has('content-type') ? swap.inStream(plain, onSwap) : swapUnlessBinary(plain, swap, onSwap),
  );
  if (!isChanged) return {headers, body: whole};
  const fitting = headersOfChanged(headers, codings);
  const encoded = await readWhole(encode(swapped, codingsOf(fitting)));
  return {headers: correctLength(fitting, encoded.length), body: encoded};
}

/** For a body of no stated type, which its first chunk must tell. */
async function* swapUnlessBinary(body: Body, swap: OriginSwap, onSwap?: () => void): AsyncGenerator<Buffer> {
  const rest = (async function* () {
    yield* piecesOf(body);
  })();
  const first = await rest.next();
  if (first.done) return;
  const all = (async function* () {
    yield first.value;
    yield* rest;
  })();
  yield* looksBinary(first.value) ? all : swap.inStream(all, onSwap);
}

function headersOfChanged(headers: HeaderList, codings: string[]): HeaderList {
  const kept = headers.filter(name => !isChecksumHeader(name));
  return codings.every(canEncode) ? kept : kept.delete('content-encoding');
}
