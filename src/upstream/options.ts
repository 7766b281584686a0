import type {RequestSummary} from '../message/request';

type PerRequest = string | ((request: RequestSummary) => string | undefined | Promise<string | undefined>);

export interface UpstreamOptions {
  /** An `http:`, `https:` or `socks5:` URL, which may hold credentials. */
  proxy?: PerRequest | undefined;
  localAddress?: PerRequest | undefined;
  /** A client certificate and its key, as PEM. */
  cert?: string | Buffer | undefined;
  key?: string | Buffer | undefined;
  /** PEM certificates to trust, besides Node's own roots. */
  ca?: string | Buffer | (string | Buffer)[] | undefined;
  /** Accept any backend certificate. */
  insecure?: boolean | undefined;
  /** Where names lead, in place of DNS: `{'api.test': '127.0.0.1'}`. A value may carry a port. */
  hosts?: Record<string, string> | undefined;
}

export const isProxyUrl = (value: unknown): boolean =>
  typeof value === 'string' && /^(https?|socks5?h?):\/\/./.test(value) && URL.canParse(value);
