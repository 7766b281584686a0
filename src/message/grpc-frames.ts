import type * as ZlibModule from 'node:zlib';
import {codeOf} from '../support/errors';
import {lazyModule} from '../support/lazy';
import {piecesOf, type WholeBody} from './body';
import type {Resizing} from './chunks';
import {decodeWhole} from './codings';
import {isGrpc} from './grpc';
import type {HeaderList} from './headers';
import {withinExpansionLimit} from './limits';
import {MEMORY_LIMIT, readWhole, Spool} from './spool';

const zlibModule = lazyModule<typeof ZlibModule>('node:zlib');

const PREFIX = 5;
const COMPRESSED = 1;

export const announcesCompressedMessages = (headers: HeaderList): boolean =>
  /^(gzip|deflate)$/.test(headers.get('grpc-encoding') ?? '') && isGrpc(headers);

/**
 * Rewrites compressed gRPC messages as plain ones, which every peer accepts, so that they can be matched
 * and searched for secrets. Throws a `limit` error at a bomb.
 */
export async function inflateMessages(
  body: WholeBody,
  maxBodySize = Infinity,
  applied?: Resizing[],
): Promise<WholeBody> {
  async function* pieces(): AsyncGenerator<Buffer> {
    let start = 0;
    for await (const [prefix, message] of messagesIn(body)) {
      const end = start + prefix.length + message.length;
      const isWhole = prefix.length === PREFIX && prefix.readUInt32BE(1) === message.length;
      const plain = isWhole && prefix[0] === COMPRESSED && (await inflate(message, maxBodySize));
      if (plain) applied?.push({start, end, text: {length: PREFIX + plain.length}});
      yield plain ? plainPrefix(plain.length) : prefix;
      yield* piecesOf(plain || message);
      start = end;
    }
  }
  return readWhole(withinExpansionLimit(pieces(), body.length, maxBodySize));
}

function plainPrefix(length: number): Buffer {
  const prefix = Buffer.alloc(PREFIX);
  prefix.writeUInt32BE(length, 1);
  return prefix;
}

/** Each message with its prefix. The last of either may be cut short. */
async function* messagesIn(body: WholeBody): AsyncGenerator<[Buffer, WholeBody]> {
  let [prefix, message] = [Buffer.alloc(0), new Spool()];
  for await (let rest of piecesOf(body)) {
    while (rest.length > 0) {
      const hasPrefix = prefix.length === PREFIX;
      const part = rest.subarray(
        0,
        hasPrefix ? prefix.readUInt32BE(1) - message.length : PREFIX - prefix.length,
      );
      rest = rest.subarray(part.length);
      if (hasPrefix) message.append(part);
      else prefix = Buffer.concat([prefix, part]);
      if (prefix.length < PREFIX || message.length < prefix.readUInt32BE(1)) continue;
      yield [prefix, message.toBody()];
      message.discard();
      [prefix, message] = [Buffer.alloc(0), new Spool()];
    }
  }
  if (prefix.length > 0) yield [prefix, message.toBody()];
}

/** Undefined for a message that does not inflate, which stays as it is. */
async function inflate(message: WholeBody, maxBodySize: number): Promise<WholeBody | undefined> {
  const {unzipSync} = zlibModule();
  try {
    // A stream for each of many small messages would take far longer.
    if (Buffer.isBuffer(message)) return unzipSync(message, {maxOutputLength: MEMORY_LIMIT});
  } catch (error) {
    if (codeOf(error) !== 'ERR_BUFFER_TOO_LARGE') return undefined;
  }
  const how = {maxBodySize};
  return (await decodeWhole(message, ['gzip'], how)) ?? decodeWhole(message, ['deflate'], how);
}
