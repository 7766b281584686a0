import {type Kind, meaningOfCall} from '../dialects';
import type {RecordedRequest} from '../har/entry';
import {HeaderList} from '../message/headers';
import {asText} from '../message/media-type';
import type {Shape} from '../message/shape';
import {splitQuery, splitUrl} from '../message/url';
import {barePlaceholders} from '../redaction';
import {OptionError} from '../support/option-checks';
import {bodyShape, pairsShape} from './body-shape';
import {FieldPaths} from './field-paths';
import {roleOfHeader} from './header-roles';

/** A request as `match.normalize` gets it, with its credentials already redacted. */
export interface NormalizedRequest {
  method: string;
  url: string;
  headers: HeaderList;
  /** UTF-8 text, or else one byte to a character. Empty for a body over 8 MiB, which is matched by digest. */
  body: string;
}

export interface MatchOptions {
  /** Request headers that tell requests apart. */
  headers?: string[];
  /** Query parameters that do not count; `*` is a wildcard. */
  ignoreQuery?: string[];
  /** JSON paths, form fields and multipart fields that do not count. */
  ignoreBody?: string[];
  ignorePort?: boolean;
  /** Changes a copy of the request before it is compared: in place, or by returning new parts, a URL or a body. */
  normalize?: (request: NormalizedRequest) => Partial<NormalizedRequest> | string | void;
}

/** Reduces a redacted request to what counts in matching. */
export class RequestShaper {
  readonly headerNames: string[];
  readonly #ignoredQuery: FieldPaths;
  readonly #ignoredBody: FieldPaths;

  constructor(readonly options: MatchOptions) {
    this.headerNames = (options.headers ?? []).map(name => name.toLowerCase());
    this.#ignoredQuery = new FieldPaths(options.ignoreQuery);
    this.#ignoredBody = new FieldPaths(options.ignoreBody);
  }

  shapeOf(original: RecordedRequest): Map<string, Shape> {
    return this.read(original).shape;
  }

  /** The shape, and what the request's protocol says that it does. */
  read(original: RecordedRequest): {
    shape: Map<string, Shape>;
    kind: Kind;
    action?: string;
    operation: string;
  } {
    const {method, url, headers, body} = this.#normalized(original);
    const {origin, path} = splitUrl(barePlaceholders(url));
    const [pathname, query] = splitQuery(path);
    const shape = new Map<string, Shape>([
      ['method', method],
      ['scheme', origin.secure ? 'https' : 'http'],
      ['host', withoutPort(origin.host)],
      ['port', this.options.ignorePort ? '' : origin.host.slice(withoutPort(origin.host).length + 1)],
      ['path', url === origin.href ? '*' : pathname],
      ['query', query === undefined ? new Map() : pairsShape(query, this.#ignoredQuery)],
      ['header', this.#headersShape(headers, original)],
    ]);
    const bytes = Buffer.isBuffer(body) ? barePlaceholders(body.toString('latin1')) : '';
    const kindAndShape: [string, Shape] = Buffer.isBuffer(body)
      ? bodyShape(bytes, headers, this.#ignoredBody)
      : ['bytes', `${body.length} bytes, ${body.digest}`];
    return {
      shape: shape.set('body', new Map([kindAndShape])),
      ...meaningOfCall({method, path: pathname, query: query ?? '', headers, body: bytes}),
      operation: this.#operationOf(headers),
    };
  }

  #operationOf(headers: HeaderList): string {
    const names = [...headers].flatMap(([name]) =>
      roleOfHeader(name) === 'operation' ? name.toLowerCase() : [],
    );
    return [...new Set(names)]
      .sort()
      .map(name => `${name}: ${this.headerValue(headers, name)}`)
      .join('\n');
  }

  /** A header's value without the differences that mean nothing. */
  headerValue(headers: HeaderList, name: string): string | undefined {
    const lines = headers.getAll(name);
    if (lines.length === 0) return undefined;
    const value = barePlaceholders(lines.join(name === 'cookie' ? '; ' : ', '));
    if (name.startsWith('accept')) return value.replace(/\s*([,;])\s*/g, '$1');
    if (name === 'content-type') return value.replace(/;\s*boundary=[^;]*/i, '');
    // Through a reverse proxy, it has the proxy's own address.
    if (name === 'destination') return value.replace(/^https?:\/\/[^/]*/, '');
    const isUrl = name === 'host' || /^https?:\/\//.test(value);
    return isUrl && this.options.ignorePort ? value.replace(/(?<=[^/]):\d+(?=\/|$)/, '') : value;
  }

  #headersShape(headers: HeaderList, original: RecordedRequest): Shape {
    const shape = new Map<string, Shape>();
    // One address can serve several hosts.
    const named = withoutPort(headers.get('host') ?? '').toLowerCase();
    if (named && named !== withoutPort(splitUrl(original.url).origin.host)) shape.set('host', named);
    if (headers.tokens('upgrade').includes('websocket')) shape.set('upgrade', 'websocket');
    for (const name of this.headerNames) {
      const value = this.headerValue(headers, name);
      if (value !== undefined) shape.set(name, value);
    }
    return shape;
  }

  #normalized(request: RecordedRequest): RecordedRequest {
    const {normalize} = this.options;
    if (!normalize) return request;
    const bytes = Buffer.isBuffer(request.body) ? request.body : undefined;
    const encoding = bytes && !asText(bytes, new HeaderList()) ? 'latin1' : 'utf8';
    const {method, url} = request;
    const copy = {method, url, headers: request.headers.clone(), body: bytes?.toString(encoding) ?? ''};
    try {
      const returned = normalize(copy);
      if (returned instanceof Object && 'then' in returned) throw new Error('it must not be async');
      const {body, ...rest} = {
        ...copy,
        ...(typeof returned === 'string' ? asPart(returned, copy) : returned),
      };
      splitUrl(rest.url);
      if (typeof rest.method !== 'string') throw new Error('"method" must be a string');
      if (!(rest.headers instanceof HeaderList))
        throw new Error('change "headers" with its set() and delete()');
      return {...request, ...rest, body: bytes ? Buffer.from(body, encoding) : request.body};
    } catch (cause) {
      throw new OptionError(`The "match.normalize" function failed: ${(cause as Error).message}`, {cause});
    }
  }
}

/** `request => (request.url = ...)` returns a URL. Taken for the body, it would make all bodies alike. */
function asPart(text: string, {method, body}: NormalizedRequest): Partial<NormalizedRequest> {
  if (text === method) return {};
  return IS_URL.test(text) && !IS_URL.test(body) ? {url: text} : {body: text};
}

const IS_URL = /^https?:\/\//i;
const withoutPort = (host: string): string => host.replace(/:\d+$/, '');
