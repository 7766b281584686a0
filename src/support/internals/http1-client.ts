import http from 'node:http';
import {isParseError} from '../errors';
import {warnOfMissing} from './missing';

const CHUNKS_BY_DEFAULT = 'useChunkedEncodingByDefault';

/** msw and nock put a proxy or a subclass in its place, which would mock the proxy's own requests. */
export function nodesClientRequest(): typeof http.ClientRequest {
  let prototype: object = http.ClientRequest.prototype;
  for (let parent; (parent = Object.getPrototypeOf(prototype) as object | null); prototype = parent) {
    if (parent === http.OutgoingMessage.prototype) return prototype.constructor as typeof http.ClientRequest;
  }
  return http.ClientRequest;
}

/** Requests of this class are framed by their own headers alone. Node would announce chunks for an empty POST. */
export function exactlyFramedRequests(): typeof http.ClientRequest {
  if (!(CHUNKS_BY_DEFAULT in new http.OutgoingMessage())) {
    warnOfMissing(
      `http.OutgoingMessage#${CHUNKS_BY_DEFAULT}`,
      'a request without a body may reach its backend with a Transfer-Encoding header',
    );
    return nodesClientRequest();
  }
  class ExactRequest extends nodesClientRequest() {}
  // The constructor sets it, and writes the head before it returns.
  Object.defineProperty(ExactRequest.prototype, CHUNKS_BY_DEFAULT, {get: () => false, set() {}});
  return ExactRequest;
}

/** The bytes that a backend sent, if they are why a request failed. */
export function unparsedBytesOf(error: Error): Buffer | undefined {
  if (!isParseError(error)) return undefined;
  const {rawPacket} = error as {rawPacket?: Buffer};
  if (!rawPacket)
    warnOfMissing(
      'rawPacket on a parse error',
      'a backend that speaks only clear-text HTTP/2 is not recognised',
    );
  return rawPacket;
}
