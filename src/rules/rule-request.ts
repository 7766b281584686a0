import type {IncomingMessage} from 'node:http';
import {type ProxyRequest, type RequestSummary, urlOf} from '../message/request';
import {type Origin, splitQuery, splitUrl} from '../message/url';
import type {Client, Transit} from '../pipeline/exchange';
import {RuleMessage} from './rule-message';

/** A request as rules see it. What they change is what is looked up, sent and recorded. */
export class RuleRequest extends RuleMessage implements RequestSummary {
  method: string;
  /** Set it to false to send the request to the backend in every mode, and store nothing. */
  record = true;
  /** The name of its scope; empty in the top folder. */
  readonly scope: string;
  readonly #original: ProxyRequest;
  readonly #client: Client;
  #target: {origin: Origin; path: string};

  /** @internal */
  constructor({request, client, scope}: Transit, maxBodySize: number) {
    super(request.headers, request.body, maxBodySize);
    this.method = request.method;
    this.scope = scope.name;
    this.#original = this.#target = request;
    this.#client = client;
  }

  /** Setting another origin also sets the Host header. A path alone keeps the origin. */
  get url(): string {
    return urlOf(this.#target);
  }

  set url(url: string | URL) {
    const text = String(url).replace(/[^!-\xff]+/g, encodeURIComponent);
    const target = splitUrl(text.startsWith('/') ? this.#target.origin.href + text : text);
    if (target.origin.href !== this.#target.origin.href) this.headers.set('Host', target.origin.host);
    this.#target = target;
  }

  /** With the port, unless that is the default. */
  get host(): string {
    return this.#target.origin.host;
  }

  /** Without the query, which setting it keeps. */
  get path(): string {
    return splitQuery(this.#target.path)[0];
  }

  set path(path: string) {
    this.url = path + this.#target.path.slice(this.path.length);
  }

  get httpVersion(): string {
    return this.#original.httpVersion;
  }

  /** Node's request object, for the client's address and the like. Leave its body unread. */
  get incoming(): IncomingMessage {
    return this.#client.incoming;
  }

  /** Aborts when the client leaves or the proxy stops. */
  get signal(): AbortSignal {
    return this.#client.left;
  }

  /** Drops the client's connection, or its HTTP/2 stream, without an answer. */
  reset(): void {
    this.#client.reset();
  }

  /** @internal */
  override check(): void {
    super.check();
    if (typeof this.method !== 'string' || !/^[\w-]+$/.test(this.method))
      throw new TypeError('the method must be a word, such as "POST"');
  }

  /** @internal */
  toRequest(): ProxyRequest {
    const {origin, path} = this.#target;
    return {...this.#original, method: this.method.toUpperCase(), origin, path, ...this.framed()};
  }
}
