import net from 'node:net';
import os from 'node:os';
import {plainRequest} from '../matching/request-keys';
import {type Body, EMPTY, piecesOf, type WholeBody} from '../message/body';
import {isGrpc} from '../message/grpc';
import {type ProxyRequest, urlOf} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {rateLimit} from '../message/throttle';
import {splitUrl} from '../message/url';
import {Redactor} from '../redaction';
import {monotonicNow} from '../support/clock';
import {ProgressBar} from '../support/progress-bar';
import {formatSize, parseRate} from '../support/units';
import type {DialOptions} from '../upstream/dialer';
import {proxyFromEnvironment} from '../upstream/proxy-variables';
import {Upstream} from '../upstream/upstream';
import type {Draft} from './draft';
import {EXIT, Failure, notice} from './failure';
import {familyOf, type Flags} from './flags';
import {tlsOptionsOf} from './tls-options';

const MOST_REDIRECTS = 20;
const PROGRESS_AFTER_MS = 500;

export type Request = ProxyRequest & {body: WholeBody};

export function requestOf({
  method,
  url,
  headers,
  body,
}: Pick<Draft, 'method' | 'url' | 'headers' | 'body'>): Request {
  const {origin, path} = splitUrl(url);
  if (!headers.has('host')) headers.append('Host', origin.host);
  if (isGrpc(headers)) headers.set('te', 'trailers');
  const target = method === 'OPTIONS' && url === origin.href ? '*' : path;
  return {method, origin, path: target, httpVersion: isGrpc(headers) ? '2.0' : '1.1', headers, body};
}

function addressOf(name: string, family: number | undefined): string {
  const address = net.isIP(name)
    ? name
    : new Map(Object.entries(os.networkInterfaces()))
        .get(name)
        ?.find(info => info.family === `IPv${family ?? 4}`)?.address;
  if (!address)
    throw new Failure(
      `--bind takes an address, or one of: ${Object.keys(os.networkInterfaces()).join(', ')}`,
    );
  return address;
}

/** Sends a request and the redirects after it. */
export class Transfer {
  readonly #home: string;
  readonly #upstreams: {home: Upstream; elsewhere: Upstream};
  readonly #rates: {upload?: number; download?: number};

  constructor(
    private readonly draft: Draft,
    private readonly flags: Flags,
  ) {
    const {profile} = draft;
    const {ca, identity} = tlsOptionsOf(flags, profile);
    const {origin} = splitUrl(draft.url);
    // Node takes no notice of the family where it is given an address.
    const [family, ownFamily] = [familyOf(flags) ?? profile?.family, net.isIP(origin.hostname)];
    if (family && ownFamily && family !== ownFamily)
      throw new Failure(`-${family} cannot reach an IPv${ownFamily} address`);
    const localAddress = flags.bind && addressOf(flags.bind, family || ownFamily || undefined);
    const shared: DialOptions = {
      ca,
      family,
      localAddress,
      insecure: flags.insecure ?? profile?.insecure,
      proxy: proxyFromEnvironment,
      showsProxyErrors: true,
    };
    this.#home = origin.href;
    this.#upstreams = {
      home: new Upstream({upstream: {...shared, ...identity}, timeout: 0}),
      elsewhere: new Upstream({upstream: shared, timeout: 0}),
    };
    const [upload, download] = (['max-upload', 'max-download'] as const).map(name => {
      if (flags[name] !== undefined && !parseRate(flags[name]))
        throw new Failure(`--${name} takes bytes a second, such as 50k`);
      return parseRate(flags[name] ?? '');
    });
    this.#rates = {upload, download};
  }

  async send(request: Request): Promise<ProxyResponse> {
    const upstream = request.origin.href === this.#home ? this.#upstreams.home : this.#upstreams.elsewhere;
    const body =
      request.body.length === 0
        ? EMPTY
        : this.#metered(request.body, request.body.length, this.#rates.upload, true);
    const response = await upstream.send({...request, body}, new AbortController().signal);
    const length = Number(response.headers.get('content-length'));
    return {
      ...response,
      body: this.#metered(response.body, length, this.#rates.download, !process.stdout.isTTY),
    };
  }

  /** The request that a redirect calls for, if `response` is one. */
  async follow(
    request: Request,
    {status, headers: answer}: ProxyResponse,
    count: number,
  ): Promise<Request | undefined> {
    const location = answer.get('location');
    if (![301, 302, 303, 307, 308].includes(status) || !location || this.flags['no-follow']) return undefined;
    if (count >= MOST_REDIRECTS) throw new Failure(`gave up after ${MOST_REDIRECTS} redirects`, EXIT.network);
    const base = urlOf(request);
    const url = URL.canParse(location, base)
      ? new URL(Buffer.from(location, 'latin1').toString(), base)
      : undefined;
    if (!url || !/^https?:$/.test(url.protocol))
      throw new Failure('the redirect does not lead to an http or https URL', EXIT.network);
    const becomesGet =
      request.method !== 'HEAD' &&
      (status === 303 || (status < 303 && request.method === 'POST' && !this.flags[1945]));
    const headers = request.headers.filter(
      name => !(becomesGet && /^content-|^(expect|transfer-encoding)$/.test(name)),
    );
    const next = {
      method: becomesGet ? 'GET' : request.method,
      url: url.origin + url.pathname + url.search,
      headers,
      body: becomesGet ? EMPTY : request.body,
    };
    if (url.origin === request.origin.href) return requestOf(next);

    // What a snapshot would not hold, another origin does not get.
    const {profile, secrets} = this.draft;
    const redactor = new Redactor(secrets, {});
    const plain = await plainRequest({...request, ...next});
    const [hidden] = await redactor.exchange(plain);
    if (hidden.body !== plain.body) {
      notice('not following the redirect to another origin, as the body holds a credential');
      return undefined;
    }
    const own = Object.keys(profile?.headers ?? {}).map(name => name.toLowerCase());
    const isPrivate = (name: string): boolean =>
      name === 'host' ||
      own.includes(name) ||
      redactor.isCredentialHeader(name) ||
      hidden.headers.get(name) !== plain.headers.get(name);
    return requestOf({...next, headers: headers.filter(name => !isPrivate(name))});
  }

  async *#metered(
    body: Body,
    length: number,
    rate: number | undefined,
    showsProgress: boolean,
  ): AsyncGenerator<Buffer> {
    const [bar, start] = [new ProgressBar(), monotonicNow()];
    let done = 0;
    try {
      for await (const chunk of rate ? rateLimit(rate)(piecesOf(body)) : piecesOf(body)) {
        done += chunk.length;
        const elapsed = monotonicNow() - start;
        if (showsProgress && !this.flags.quiet && elapsed > PROGRESS_AFTER_MS) {
          bar.update(
            length ? done / length : undefined,
            `${formatSize(done)}, ${formatSize(Math.round((done / elapsed) * 1000))}/s`,
          );
        }
        yield chunk;
      }
    } finally {
      bar.clear();
    }
  }
}
