import {isGrpc} from '../message/grpc';
import type {HeaderList} from '../message/headers';
import {MEMORY_LIMIT} from '../message/spool';
import type {Edit, Editor} from './redaction/edits';

const PREFIX = 5;

/**
 * Rewrites compressed gRPC messages as plain ones, which every peer accepts, so that they can be matched
 * and searched for secrets. Undefined unless `headers` announce such messages.
 */
export function grpcInflater(headers: HeaderList): Editor | undefined {
  if (!/^(gzip|deflate)$/.test(headers.get('grpc-encoding') ?? '') || !isGrpc(headers)) return undefined;
  const {unzipSync} = require('node:zlib') as typeof import('node:zlib');
  return text => {
    const bytes = Buffer.from(text, 'latin1');
    const edits: Edit[] = [];
    let room = 8 * MEMORY_LIMIT;
    for (let start = 0, end; start + PREFIX <= bytes.length; start = end) {
      end = start + PREFIX + bytes.readUInt32BE(start + 1);
      if (bytes[start] !== 1) continue;
      try {
        const message = unzipSync(bytes.subarray(start + PREFIX, end), {maxOutputLength: room});
        const prefix = Buffer.alloc(PREFIX);
        prefix.writeUInt32BE(message.length, 1);
        room -= message.length;
        edits.push({start, end, text: prefix.toString('latin1') + message.toString('latin1')});
      } catch {
        // A message that does not inflate stays as it is.
      }
    }
    return edits;
  };
}
