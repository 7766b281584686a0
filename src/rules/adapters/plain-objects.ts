import type {IncomingMessage} from 'node:http';
import type {HeaderList} from '../../message/headers';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import {splitUrl} from '../../message/url';
import type {Connection} from '../rule';
import type {BodyInit} from '../rule-answer';
import {toHeaderList} from '../rule-message';
import type {RuleRequest} from '../rule-request';
import type {RuleResponse} from '../rule-response';

/* Other tools hand their rules plain objects. These helpers make them, and carry back only what was changed. */

export type HeaderObject = Record<string, string | number | string[] | undefined>;

export interface RequestOptions {
  hostname?: string;
  host?: string;
  port?: number | string;
  path?: string;
  method?: string;
  headers?: HeaderObject;
}

export function headerObject(headers: HeaderList, keepCase = false): HeaderObject {
  const spellings = new Map([...headers].map(([name]) => [name.toLowerCase(), name]));
  return Object.fromEntries(
    [...spellings].map(([name, spelt]) => [
      keepCase ? spelt : name,
      name === 'set-cookie' ? headers.getAll(name) : headers.get(name),
    ]),
  );
}

/** Where a rule has added a name in another case, its value wins. */
export function applyHeaders(headers: HeaderList, object: HeaderObject): void {
  const wanted = new Map(
    Object.entries(object).map(([name, value]) => [name.toLowerCase(), toHeaderList({[name]: value})]),
  );
  for (const [name] of headers.clone()) if (!wanted.get(name.toLowerCase())?.size) headers.delete(name);
  for (const [name, lines] of wanted) {
    if (lines.size === 0 || lines.get(name) === headers.get(name)) continue;
    if (lines.size === 1) headers.set(lines.raw[0], lines.raw[1]);
    else headers.delete(name).raw.push(...lines.raw);
  }
}

export function optionsOf(
  request: RuleRequest,
  keepCase: boolean,
): {protocol: string; options: RequestOptions} {
  const {origin, path} = splitUrl(request.url);
  const {hostname, port, secure} = origin;
  return {
    protocol: secure ? 'https' : 'http',
    options: {hostname, port, path, method: request.method, headers: headerObject(request.headers, keepCase)},
  };
}

export function applyOptions(request: RuleRequest, protocol: string, options: RequestOptions): void {
  const {origin, path} = splitUrl(request.url);
  const hostname = options.hostname ?? options.host ?? origin.hostname;
  // A default port follows the protocol.
  const hadDefaultPort = Number(options.port) === origin.port && !/:\d+$/.test(origin.host);
  const port = hadDefaultPort || !options.port ? '' : `:${options.port}`;
  applyHeaders(request.headers, options.headers ?? {});
  const chosenHost = request.headers.get('host');
  request.method = options.method ?? request.method;
  request.url = `${protocol.replace(':', '')}://${hostname.includes(':') ? `[${hostname}]` : hostname}${port}${options.path ?? path}`;
  // AnyProxy sends the headers as they are, to whatever address.
  if (chosenHost) request.headers.set('host', chosenHost);
}

/** The CONNECT request as AnyProxy passes it on. SOCKS has no headers. */
export function connectRequestOf({hostname, port, headers}: Connection): {
  method: string;
  url: string;
  headers: object;
} {
  const url = `${hostname}:${port}`;
  return {method: 'CONNECT', url, headers: {host: url, ...headers}};
}

/** Node's request as AnyProxy passes it on: with a whole URL for HTTP, and a path for HTTPS. */
export function nodeRequestOf(request: RuleRequest): IncomingMessage {
  const {origin, path} = splitUrl(request.url);
  const own = {
    method: request.method,
    url: origin.secure ? path : request.url,
    headers: headerObject(request.headers),
  };
  const properties = Object.entries(own).map(([name, value]) => [
    name,
    {value, writable: true, enumerable: true},
  ]);
  return Object.create(
    request.incoming,
    Object.fromEntries(properties) as PropertyDescriptorMap,
  ) as IncomingMessage;
}

/**
 * The whole body, and the way to put a rule's version in its place. The rule sees a stream, which may never end, or
 * a body that cannot be decoded as empty. What it makes of that counts only if it also sets another type.
 */
export async function lendBody(
  message: RuleRequest | RuleResponse,
): Promise<[Buffer, (body: unknown) => void]> {
  const type = mediaTypeOf(message.headers);
  const isHidden = !message.isDecodable || ('status' in message && isStreamType(type));
  const original = isHidden ? Buffer.alloc(0) : await message.bytes();
  const replace = (body: unknown): void => {
    if (body === undefined || (Buffer.isBuffer(body) && body.equals(original))) return;
    if (!isHidden || mediaTypeOf(message.headers) !== type) message.body = (body ?? '') as BodyInit;
  };
  return [Buffer.from(original), replace];
}
