import type {RecordedResponse} from '../har/entry';
import {grpcStatusOf} from '../message/grpc';
import type {HeaderList} from '../message/headers';
import {isStreamType, mediaTypeOf} from '../message/media-type';

/** Deadline exceeded, resource exhausted, unavailable. */
const GRPC_TRY_AGAIN = ['4', '8', '14'];

export const isSuccess = ({status}: {status: number}): boolean => status < 400;

/**
 * Whether to ask the backend again where that is allowed. A snapshot would turn "try again" into "never",
 * and a download that a client left into one that never ends.
 */
export function isProvisional({status, headers, trailers, open, body}: RecordedResponse): boolean {
  if (open && !isStreamType(mediaTypeOf(headers))) return true;
  if (status !== 200) return status === 429 || (status >= 502 && status <= 504);
  return (
    (trailers.size > 0 || body.length === 0) && GRPC_TRY_AGAIN.includes(grpcStatusOf(headers, trailers) ?? '')
  );
}

/** An answer that says more about the backend's health than about the request. */
export function isOutage({status, headers}: {status: number; headers: HeaderList}): boolean {
  return status === 429 || status >= 500 || GRPC_TRY_AGAIN.includes(grpcStatusOf(headers) ?? '');
}
