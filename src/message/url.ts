import {isIPv4, isIPv6} from 'node:net';
import {BoundedCache} from '../support/bounded-cache';
import {ProxyError} from '../support/errors';

/** Scheme, host and port in one spelling: lower case, punycode, no default port. */
export interface Origin {
  readonly secure: boolean;
  /** An IPv6 address has no brackets here. */
  readonly hostname: string;
  readonly port: number;
  /** As in a Host header. */
  readonly host: string;
  readonly href: string;
}

export interface SplitUrl {
  origin: Origin;
  /** Path and query, exactly as spelt. */
  path: string;
  userinfo?: string;
}

const ABSOLUTE = /^((?:http|ws)s?:\/\/)(?:([^/?#]*)@)?([^/?#]*)/i;
const origins = new BoundedCache<string, Origin>(2000);

export function parseOrigin(text: string): Origin {
  const known = origins.get(text);
  if (known) return known;
  const url = URL.canParse(text) ? new URL(text.replace(/^ws/i, 'http')) : undefined;
  if (!url || url.href !== `${url.origin}/`) {
    throw new ProxyError('request', 'The request does not name a valid host and port.');
  }
  const secure = url.protocol === 'https:';
  return origins.set(text, {
    secure,
    hostname: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || (secure ? 443 : 80)),
    host: url.host,
    href: url.origin,
  });
}

/** `host:port`, also with the default port. */
export const authorityOf = ({host, port}: Origin): string => `${host.replace(/:\d+$/, '')}:${port}`;

/** Unlike `new URL`, leaves the path alone: a backend can tell `/a/../b` from `/b`. */
export function splitUrl(url: string): SplitUrl {
  const match = ABSOLUTE.exec(url);
  if (!match) throw new ProxyError('request', 'The URL must start with http:// or https://.');
  const rest = url.slice(match[0].length);
  return {
    origin: parseOrigin(match[2] === undefined ? match[0] : match[1] + match[3]),
    path: rest.startsWith('/') ? rest : `/${rest}`,
    userinfo: match[2],
  };
}

export function splitQuery(path: string): [pathname: string, query: string | undefined] {
  const mark = path.indexOf('?');
  return mark < 0 ? [path, undefined] : [path.slice(0, mark), path.slice(mark + 1)];
}

/** Undoes percent-escapes into a string of bytes (latin1), leaving malformed ones as they are. */
export function percentDecode(text: string): string {
  return text.replace(/%[\da-f]{2}/gi, escape => String.fromCharCode(parseInt(escape.slice(1), 16)));
}

/** Unlike `encodeURIComponent`, takes half of a surrogate pair too, as U+FFFD. */
export const percentEncode = (text: string): string => encodeURIComponent(Buffer.from(text).toString());

/** The Authorization value for a URL's `user:password`. */
export function basicAuthorization(userinfo: string): string {
  const pair = percentDecode(userinfo.includes(':') ? userinfo : `${userinfo}:`);
  return `Basic ${Buffer.from(pair, 'latin1').toString('base64')}`;
}

/** As `net.isIP`, which takes milliseconds to compile its IPv6 pattern when it first meets a name. */
export const isAddress = (host: string): boolean => (host.includes(':') ? isIPv6(host) : isIPv4(host));
