import type {IncomingMessage} from 'node:http';
import {asGrpcError, isGrpc} from '../message/grpc';
import {type ProxyRequest, summarize, urlOf} from '../message/request';
import {errorResponse, type ProxyResponse} from '../message/response';
import type {Scope} from '../playback/scope';
import type {Redactor} from '../redaction';
import {now} from '../support/clock';
import {debugChannel} from '../support/debug';
import {asError, kindOf, MissError, StagedFault} from '../support/errors';
import {Deliveries} from './deliveries';
import type {Client, Exchange, Transit} from './exchange';
import type {Reporter} from './report';

const debug = debugChannel('pipeline');

export interface Stage {
  answer(transit: Transit): ProxyResponse | Promise<ProxyResponse>;
}

export interface Observer {
  scopeOf(request: ProxyRequest, client: Client): Scope;
  /** A miss or a damaged snapshot, which must fail its test even if the client swallows it. */
  onFault(scope: Scope, message: string): void;
  /** False while nobody listens, so that replays build no event. */
  wantsExchanges(): boolean;
  onExchange(exchange: Exchange): void;
  onError(incoming: IncomingMessage, url: string, error: Error): void;
}

/** Gives every request exactly one outcome: an answer or an error, then a count and an event. */
export class Pipeline {
  readonly deliveries = new Deliveries();

  constructor(
    private readonly stage: Stage,
    private readonly reporter: Reporter,
    private readonly redactor: Redactor,
    private readonly observer: Observer,
  ) {}

  async handle(request: ProxyRequest, client: Client): Promise<void> {
    const scope = this.observer.scopeOf(request, client);
    const transit: Transit = {request, client, scope, startedAt: now(), outcome: 'error', file: undefined};
    let response: ProxyResponse | undefined;
    let error: Error | undefined;
    try {
      const answer = this.stage.answer(transit);
      response = 'status' in answer ? answer : await answer;
    } catch (thrown) {
      error = asError(thrown);
      response = this.#fail(transit, error);
    }
    // Counted at the head, as a stream may never end.
    const counted = transit.outcome;
    this.reporter.count(counted);
    debug?.('%s counts as %s', this.redactor.label(request), counted);
    try {
      const sending = response && client.send(response);
      if (sending) await this.deliveries.follow(client, response!, sending);
    } catch (thrown) {
      error = asError(thrown);
      this.#fail(transit, error);
    }
    if (transit.outcome !== counted) this.reporter.recount(counted, transit.outcome);
    if (this.observer.wantsExchanges()) this.#announce(transit, response, error);
  }

  /** The answer for a failure, unless it is only that the client has gone. */
  #fail(transit: Transit, error: Error): ProxyResponse | undefined {
    const {request, client} = transit;
    const kind = kindOf(error);
    transit.outcome = kind === 'miss' ? 'miss' : 'error';
    debug?.(
      '%s has failed: %s',
      this.redactor.label(request),
      client.left.aborted ? 'its client has left' : kind,
    );
    if (kind === 'upstream' && client.left.aborted) return undefined;
    const url = this.redactor.maskUrl(urlOf(request));
    // The proxy's own messages are built from redacted parts and the names of files; other errors may quote anything.
    const masked = (text: string | undefined): PropertyDescriptor => ({
      value: text && this.redactor.maskMessage(kind === 'upstream' ? this.redactor.maskText(text) : text),
      writable: true,
    });
    Object.defineProperties(error, {stack: masked(error.stack), message: masked(error.message)});
    if (error instanceof MissError)
      this.reporter.miss({method: request.method, url, message: error.message, ...error.details});
    if (kind === 'miss' || kind === 'snapshot') this.observer.onFault(transit.scope, error.message);
    if (!(error instanceof StagedFault)) this.observer.onError(client.incoming, url, error);
    const text = kind === 'upstream' ? `${error.name}: ${error.message}` : `${error.message}\n`;
    return isGrpc(request.headers)
      ? asGrpcError(errorResponse(kind, text), kind, text)
      : errorResponse(kind, text);
  }

  #announce(transit: Transit, response: ProxyResponse | undefined, error: Error | undefined): void {
    const {request, outcome, file, startedAt} = transit;
    this.observer.onExchange({
      ...summarize(request),
      body: Buffer.isBuffer(request.body) ? request.body : undefined,
      status: response?.status ?? 0,
      outcome,
      scope: transit.scope.name,
      response: response && {
        status: response.status,
        statusText: response.statusText,
        headers: response.headers.clone(),
      },
      file,
      error,
      startedAt,
      duration: now() - startedAt,
    });
  }
}
