import {isOperationHeader} from '../dialects';
import {isIdempotencyHeader} from '../dialects/http';
import {BoundedCache} from '../support/bounded-cache';

/**
 * What a request header means to matching. `noise` differs between two requests that mean the same;
 * `standard` never holds a credential, while `custom` may.
 */
export type HeaderRole = 'operation' | 'idempotency' | 'noise' | 'credential' | 'standard' | 'custom';

const NOISE = [
  // How the request travels, and what follows from its body.
  /^(host|connection|keep-alive|proxy-.*|te|trailer|transfer-encoding|upgrade|http2-settings|expect|priority)$/,
  /^((grpc-)?(accept-|content-)?encoding|content-length|sec-websocket-(key|extensions)|grpc-timeout)$/,
  /(^|-)(digest|md5|checksum|crc\d+c?|sha\d+)(-|$)/,
  // Its own identity, time and signature.
  /(request|req|correlation|invocation|span)-?id$|trace|^(x-)?b3(-|$)|^(baggage|newrelic|dpop)$/,
  /^(x-(amz|ms|goog)-|x-)?date$/,
  /(^|-)(timestamp|deadline(-ms)?|nonce|sign|signature(-input)?|telemetry)$/,
];
const CREDENTIAL =
  /(^|-)(auth|authorization|authentication|cookie|(api|access)?key|token|secret|session(-?id)?)$/;
const STANDARD = /^(accept|content-|if-|sec-|x-stainless-|(range|user-agent|origin|referer|cache-control)$)/;

function roleOf(name: string): HeaderRole {
  if (isOperationHeader(name)) return 'operation';
  if (isIdempotencyHeader(name)) return 'idempotency';
  if (NOISE.some(pattern => pattern.test(name))) return 'noise';
  if (STANDARD.test(name)) return 'standard';
  return CREDENTIAL.test(name) ? 'credential' : 'custom';
}

const roles = new BoundedCache<string, HeaderRole>(2000);

/** `name` may be in any case. */
export const roleOfHeader = (name: string): HeaderRole =>
  roles.get(name) ?? roles.set(name, roleOf(name.toLowerCase()));
