import type {Body} from './body';
import type {HeaderList} from './headers';
import type {Origin} from './url';

/** A request, whichever way it came in. */
export interface ProxyRequest {
  method: string;
  origin: Origin;
  /** Path and query, exactly as sent. */
  path: string;
  httpVersion: string;
  /** As received, hop-by-hop ones included. */
  headers: HeaderList;
  body: Body;
  /** Known once the body has been read. */
  trailers?: () => HeaderList;
  /** The protocol that the client asks to switch to, in lower case. */
  upgrade?: string;
  /** Its client is known to send on connections that it has used before. */
  reusesConnection?: boolean;
}

/** What matchers and a `ttl` function see of a request. */
export interface RequestSummary {
  method: string;
  url: string;
  /** With the port, unless that is the default. */
  host: string;
  /** Without the query. */
  path: string;
  headers: HeaderList;
}

/** The URL of `OPTIONS *` has no path (RFC 9112, section 3.3). */
export const urlOf = ({origin, path}: Pick<ProxyRequest, 'origin' | 'path'>): string =>
  path === '*' ? origin.href : origin.href + path;

export function summarize(
  request: Pick<ProxyRequest, 'method' | 'origin' | 'path' | 'headers'>,
): RequestSummary {
  const {method, origin, path, headers} = request;
  return {method, url: urlOf(request), host: origin.host, path: path.split('?', 1)[0], headers};
}

export const isSafeMethod = (method: string): boolean =>
  method === 'GET' || method === 'HEAD' || method === 'OPTIONS' || method === 'TRACE';
