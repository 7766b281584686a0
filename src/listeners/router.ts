import type {ProxyRequest} from '../message/request';
import {errorResponse} from '../message/response';
import {basicAuthorization, type Origin, parseOrigin, splitUrl} from '../message/url';
import type {Client} from '../pipeline/exchange';
import type {Pipeline} from '../pipeline/pipeline';
import {BoundedCache} from '../support/bounded-cache';
import {debugChannel} from '../support/debug';
import {ProxyError} from '../support/errors';
import {lazyModule} from '../support/lazy';
import type {Upstream} from '../upstream/upstream';
import type * as BypassModule from './bypass';
import type {Guard} from './guard';
import type * as ReverseModule from './reverse/reverse-proxy';

const bypassModule = lazyModule<typeof BypassModule>(`${__dirname}/bypass`);
const reverseModule = lazyModule<typeof ReverseModule>(`${__dirname}/reverse/reverse-proxy`);

const debug = debugChannel('listeners');

/** A request as a protocol read it: `path` may still be a whole URL, and only a tunnel knows the origin. */
export type Arrival = Omit<ProxyRequest, 'origin'> & {origin: Origin | undefined};

/** Works out which backend a request is for, so that one URL is one request whichever form brought it. */
export class Router {
  own = {address: '', port: 0};
  /** By the origin under which clients know the proxy. */
  readonly #reverseProxies = new BoundedCache<string, ReverseModule.ReverseProxy>(20);
  /** That one, and those of scopes. */
  readonly ownPorts = new Set<number>();

  constructor(
    private readonly target: Origin | undefined,
    private readonly pipeline: Pipeline,
    private readonly guard: Guard | undefined,
    private readonly upstream: Upstream,
  ) {}

  get isReverse(): boolean {
    return this.target !== undefined;
  }

  route(request: Arrival, client: Client): void {
    const {guard} = this;
    // A tunnel's client has been admitted already.
    if (!guard || request.origin) return this.#forward(request, client);
    void guard
      .admitsRequest(request.headers, this.isReverse && request.path.startsWith('/'))
      .then(isAdmitted => (isAdmitted ? this.#forward(request, client) : client.send(guard.challenge())));
  }

  #forward(request: Arrival, client: Client): void {
    try {
      if (!request.path.startsWith('/') && request.path !== '*') {
        readAbsoluteForm(request);
        // Node fills in the proxy's own name for a client that only sets `path` to the URL.
        const host = request.headers.get('host');
        if (host !== request.origin!.host && this.ownPorts.has(Number(host?.split(':').at(-1))))
          request.headers.set('host', request.origin!.host);
      }
      if (!request.origin || this.#isOwn(request.origin)) return this.#reverse(request, client);
    } catch (error) {
      if (!(error instanceof ProxyError)) throw error;
      debug?.('refused a %s that names no backend', request.method);
      void client.send(errorResponse(error.kind, `${error.message}\n`));
      return;
    }
    const {upstream} = this;
    if (upstream.isBypassed(request.origin))
      void bypassModule().bypass(request as ProxyRequest, client, upstream);
    else this.#handle(request, client);
  }

  #handle(request: Arrival, client: Client): void {
    debug?.('%s over HTTP/%s for port %d', request.method, request.httpVersion, request.origin!.port);
    void this.pipeline.handle(request as ProxyRequest, client);
  }

  #isOwn({hostname, port}: Origin): boolean {
    return this.ownPorts.has(port) && [this.own.address, 'localhost', '0.0.0.0'].includes(hostname);
  }

  #reverse(request: Arrival, client: Client): void {
    const {target} = this;
    if (!target || this.#isOwn(target)) {
      throw new ProxyError(
        'request',
        'This request is addressed to the proxy itself. ' +
          'Give this URL to your client as its proxy, or set "target" to the origin of the backend.',
      );
    }
    const ownHref = `${'encrypted' in client.incoming.socket ? 'https' : 'http'}://${request.headers.get('host') ?? `${this.own.address}:${this.own.port}`}`;
    let reverse = this.#reverseProxies.get(ownHref);
    reverse ??= this.#reverseProxies.set(
      ownHref,
      new (reverseModule().ReverseProxy)(parseOrigin(ownHref), target),
    );
    debug?.('a %s to the proxy itself goes to "target"', request.method);
    reverse.forward(request as ProxyRequest, client, wrapped => this.#handle(request, wrapped));
  }
}

function readAbsoluteForm(request: Arrival): void {
  const {origin, path, userinfo} = splitUrl(request.path);
  request.origin = origin;
  request.path = path;
  if (userinfo && !request.headers.has('authorization')) {
    request.headers.append('Authorization', basicAuthorization(userinfo));
  }
}
