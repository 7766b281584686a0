import {createHash} from 'node:crypto';
import type {Entry} from '../../har/entry';
import {isVolatileHeader} from './volatile';

/** Volatile between two recordings, but a client may act on each value that it is given within one. */
const STEERS_CLIENTS = /^(etag|last-modified|retry-after)$|rate-?limit|quota|nonce$|call-limit/;

/** The same for two answers of one run that a program would not tell apart. */
export function fingerprintOf({response, conversation = []}: Entry): string {
  const {status, statusText, headers, trailers, body, open} = response;
  const steady = headers.filter(name => !isVolatileHeader(name) || STEERS_CLIENTS.test(name));
  const hash = createHash('sha256').update(
    JSON.stringify([status, statusText, steady.raw, trailers.raw, open]),
  );
  hash.update(Buffer.isBuffer(body) ? body : body.digest);
  for (const {fromClient, code, data} of conversation)
    hash.update(`${fromClient} ${code} ${data.length}`).update(data);
  return hash.digest('base64');
}
