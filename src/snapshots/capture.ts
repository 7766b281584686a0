import type {Entry, RecordedBody, RecordedRequest, RecordedResponse} from '../har/entry';
import type {WholeBody} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {endToEnd, HeaderList} from '../message/headers';
import {asText, mediaTypeOf} from '../message/media-type';
import {type ProxyRequest, urlOf} from '../message/request';
import type {LargeBodies} from './large-bodies';
import type {Capture} from './recording';
import {isChecksumHeader} from './replay';

const INLINE_BINARY_LIMIT = 256 * 1024;

/** Turns a finished backend call into the entry to store. */
export async function toEntry(request: ProxyRequest, capture: Capture, bodies: LargeBodies): Promise<Entry> {
  const {startedAt, wait, receive} = capture;
  return {
    startedAt,
    wait,
    receive,
    request: await recordRequest(request, bodies),
    response: await recordResponse(capture, bodies),
  };
}

async function recordRequest(request: ProxyRequest, bodies: LargeBodies): Promise<RecordedRequest> {
  const body = request.body as WholeBody;
  return {
    method: request.method,
    url: urlOf(request),
    httpVersion: request.httpVersion,
    headers: endToEnd(request.headers),
    body: Buffer.isBuffer(body) ? body : await bodies.put(body),
  };
}

async function recordResponse(
  {response, body: wire}: Capture,
  bodies: LargeBodies,
): Promise<RecordedResponse> {
  const {status, statusText, httpVersion, headers} = response;
  const codings = wire.length === 0 ? [] : codingsOf(headers);
  const plain =
    codings.length > 0 && dependsOnWireBytes(status, headers) ? undefined : await decodeWhole(wire, codings);
  const trailers = response.trailers?.() ?? new HeaderList();
  const body = await place(plain ?? wire, headers, bodies);
  return {status, statusText, httpVersion, headers, trailers, body, encoded: plain === undefined};
}

/** Compressing again gives other bytes, which would break a checksum, a range, or an archive's digest. */
function dependsOnWireBytes(status: number, headers: HeaderList): boolean {
  const isArchive = /octet-stream|gzip|tar$|compress/.test(mediaTypeOf(headers));
  return status === 206 || isArchive || headers.filter(isChecksumHeader).size > 0;
}

function place(
  body: WholeBody,
  headers: HeaderList,
  bodies: LargeBodies,
): RecordedBody | Promise<RecordedBody> {
  const inline = Buffer.isBuffer(body) && (body.length <= INLINE_BINARY_LIMIT || asText(body, headers));
  return inline ? body : bodies.put(body);
}
