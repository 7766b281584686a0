import type {ErrorKind} from '../support/errors';
import {EMPTY} from './body';
import {HeaderList} from './headers';
import {mediaTypeOf} from './media-type';
import type {ProxyResponse} from './response';

export const isGrpc = (headers: HeaderList): boolean => /^application\/grpc(\+|$)/.test(mediaTypeOf(headers));

/** A call that fails at once has its status among the headers. */
export const grpcStatusOf = (headers: HeaderList, trailers?: HeaderList): string | undefined =>
  trailers?.get('grpc-status') ?? headers.get('grpc-status');

const STATUS_OF: Record<ErrorKind, number> = {
  request: 3,
  auth: 16,
  limit: 8,
  blocked: 7,
  snapshot: 13,
  miss: 12,
  upstream: 14,
};

/** One of the proxy's own errors, put where a gRPC client looks for it. */
export function asGrpcError(response: ProxyResponse, kind: ErrorKind, text: string): ProxyResponse {
  // Only what gRPC requires is escaped: grpc-js leaves escapes such as %2F as they are.
  const wellFormed = Buffer.from(text.trim().slice(0, 2000)).toString();
  const message = wellFormed.replace(/[^ -$&-~]+| $/g, encodeURIComponent);
  const headers = new HeaderList(['content-type', 'application/grpc', 'x-hcp-error', kind]);
  headers.append('grpc-status', STATUS_OF[kind]).append('grpc-message', message);
  return {...response, headers, body: EMPTY};
}
