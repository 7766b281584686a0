import type {RecordedResponse} from '../har/entry';
import {grpcStatusOf} from '../message/grpc';
import type {HeaderList} from '../message/headers';
import {isStreamType, mediaTypeOf} from '../message/media-type';

/** Deadline exceeded, resource exhausted, unavailable. */
const GRPC_TRY_AGAIN = ['4', '8', '14'];

export const isSuccess = ({status}: {status: number}): boolean => status < 400;

export const isUnfinishedDownload = ({open, headers}: Pick<RecordedResponse, 'open' | 'headers'>): boolean =>
  open === true && !isStreamType(mediaTypeOf(headers)) && !isFailure({headers});

/**
 * Whether to ask the backend again where that is allowed. A snapshot would turn "try again" into "never",
 * and a download that a client left into one that never ends.
 */
export function isProvisional({status, headers, trailers, open, body}: RecordedResponse): boolean {
  if (isUnfinishedDownload({open, headers}) || isFailure({headers})) return true;
  if (status !== 200) return status === 429 || (status >= 502 && status <= 504);
  return (
    (trailers.size > 0 || body.length === 0) && GRPC_TRY_AGAIN.includes(grpcStatusOf(headers, trailers) ?? '')
  );
}

/** An answer that says more about the backend's health than about the request. */
export function isOutage({status, headers}: {status: number; headers: HeaderList}): boolean {
  return status === 429 || status >= 500 || GRPC_TRY_AGAIN.includes(grpcStatusOf(headers) ?? '');
}

export const isRefusal = ({status}: {status: number}): boolean => status === 401 || status === 403;

/** The entry holds no answer, but that the backend could not be reached or never gave one. */
export const isFailure = ({headers}: {headers: HeaderList}): boolean => headers.has('x-hcp-error');

/** The status of a failure in which it was the client that gave up. */
export const UNANSWERED = 504;

export const isUnanswered = (response: RecordedResponse): boolean =>
  response.status === UNANSWERED && isFailure(response) && !isCut(response);

/** The failure came in mid-body. */
export const isCut = ({headers}: {headers: HeaderList}): boolean => headers.get('x-hcp-error') === 'cut';

/** It tells the client to ask again. */
export const isPending = ({status, headers}: RecordedResponse): boolean =>
  status === 202 || headers.has('retry-after');

const PASSING_STATUSES = [201, 202, 302, 303, 307];

/** Whether asking again would be of no use, as far as the head tells. */
export function hasFinalHead({status, headers}: {status: number; headers: HeaderList}): boolean {
  return (
    status < 400 &&
    !PASSING_STATUSES.includes(status) &&
    !headers.has('retry-after') &&
    !headers.tokens('cache-control').includes('no-store') &&
    (grpcStatusOf(headers) ?? '0') === '0'
  );
}

/** GraphQL, JSON-RPC and others send an error with status 200. */
export function reportsError({body}: {body: unknown}): boolean {
  if (!Buffer.isBuffer(body) || !/"errors?"\s*:|"ok"\s*:\s*false/.test(body.toString('latin1'))) return false;
  try {
    const messages = [JSON.parse(body.toString())].flat() as Record<string, unknown>[];
    return messages.some(({error, errors, ok}) => error || [errors ?? []].flat().length > 0 || ok === false);
  } catch {
    return false;
  }
}

const finality = new WeakMap<RecordedResponse, boolean>();

export function isFinal(response: RecordedResponse): boolean {
  let isIt = finality.get(response);
  if (isIt === undefined) {
    const hasEndedWell = (grpcStatusOf(response.headers, response.trailers) ?? '0') === '0';
    isIt = hasFinalHead(response) && hasEndedWell && !isProvisional(response) && !reportsError(response);
    finality.set(response, isIt);
  }
  return isIt;
}
