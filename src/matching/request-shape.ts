import {generatedRulesOf, type Kind, meaningOfCall} from '../dialects';
import type {GeneratedRule} from '../dialects/dialect';
import type {RecordedRequest} from '../har/entry';
import {HeaderList} from '../message/headers';
import {asText} from '../message/media-type';
import {serialize, type Shape} from '../message/shape';
import {splitQuery, splitUrl} from '../message/url';
import {barePlaceholders} from '../redaction';
import {OptionError} from '../support/option-checks';
import {bodyShape, pairsShape} from './body-shape';
import {FieldPaths} from './field-paths';
import {isCorrelationHeader} from './generated/echoed-headers';
import {type IsNow, NEVER_NOW, ValueFinder} from './generated/finder';
import {type GeneratedOption, rulesOf} from './generated/rules';
import {mayHoldTime} from './generated/times';
import type {GeneratedValue} from './generated/value';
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
  headers?: string[] | undefined;
  /** Query parameters that do not count; `*` is a wildcard. */
  ignoreQuery?: string[] | undefined;
  /** JSON paths, form fields and multipart fields that do not count. */
  ignoreBody?: string[] | undefined;
  ignorePort?: boolean | undefined;
  /** Values that the program makes up each run: `'uuid'` or `'ulid'`, names of parameters or headers, JSON paths, patterns. */
  generated?: GeneratedOption[] | undefined;
  /** Changes a copy of the request before it is compared: in place, or by returning new parts, a URL or a body. */
  normalize?: ((request: NormalizedRequest) => Partial<NormalizedRequest> | string | void) | undefined;
}

/** What counts of a request, and what its protocol says that it does. */
export interface Reading {
  /** Without passing values. */
  shape: Map<string, Shape>;
  kind: Kind;
  action?: string;
  operation: string;
  values: readonly GeneratedValue[];
  /** With the operation, and without any of the values. */
  likeness?: Map<string, Shape>;
}

const NONE = {likeness: '', values: []};

const operationText = (headers: Shape | undefined): string =>
  [...(headers as Map<string, string>)].map(([name, value]) => `${name}: ${value}`).join('\n');

/** Reduces a redacted request to what counts in matching. */
export class RequestShaper {
  readonly headerNames: string[];
  readonly #ignoredQuery: FieldPaths;
  readonly #ignoredBody: FieldPaths;
  readonly #generated: GeneratedRule[];

  constructor(readonly options: MatchOptions) {
    this.headerNames = (options.headers ?? []).map(name => name.toLowerCase());
    this.#ignoredQuery = new FieldPaths(options.ignoreQuery);
    this.#ignoredBody = new FieldPaths(options.ignoreBody);
    this.#generated = rulesOf(options.generated ?? []);
  }

  read(original: RecordedRequest, isNow: IsNow = NEVER_NOW): Reading {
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
    shape.set('body', new Map([kindAndShape]));

    const call = {method, path: pathname, query: query ?? '', headers, body: bytes};
    const operation = this.#operationOf(headers);
    const plain = {shape, ...meaningOfCall(call), operation: operationText(operation), values: NONE.values};
    const rules = [...generatedRulesOf(call), ...this.#generated];
    const mayHoldValues =
      rules.length > 0 || [path, plain.operation, serialize(shape.get('header')!), bytes].some(mayHoldTime);
    const found =
      mayHoldValues && new ValueFinder(rules, isNow).read(new Map(shape).set('operation', operation));
    if (!found) return plain;
    const own = new Map(found.own);
    own.delete('operation');
    const {likeness, values} = found;
    return {...plain, shape: own, operation: operationText(found.own.get('operation')), likeness, values};
  }

  /** What `match.generated` finds in the headers that are no part of the key. */
  generatedInHeaders(headers: HeaderList): {likeness: string; values: readonly GeneratedValue[]} {
    if (this.#generated.length === 0) return NONE;
    const finder = new ValueFinder(this.#generated, NEVER_NOW);
    const names = [...headers].map(([name]) => name.toLowerCase()).sort();
    const found = names
      .filter(name => roleOfHeader(name) === 'custom' && !isCorrelationHeader(name))
      .map(name => ({name, ...finder.readHeader(name, headers.get(name)!)}))
      .filter(({values}) => values.length > 0);
    return {
      likeness: found.map(({name, likeness}) => `${name}: ${likeness}`).join('\n'),
      values: found.flatMap(({values}) => values),
    };
  }

  #operationOf(headers: HeaderList): Map<string, Shape> {
    const names = [...headers].flatMap(([name]) =>
      roleOfHeader(name) === 'operation' ? name.toLowerCase() : [],
    );
    return new Map(names.sort().map(name => [name, this.headerValue(headers, name)!]));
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
