import {type Body, ignore, isWhole} from '../message/body';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import {errorResponse, hasBody, type ProxyResponse} from '../message/response';
import type {Transit} from '../pipeline/exchange';
import type {Stage} from '../pipeline/pipeline';
import {whenAborted} from '../support/abort';
import {debugChannel} from '../support/debug';
import {asError} from '../support/errors';
import {clearTimeout, setTimeout} from '../support/timers';
import type {Upstream} from '../upstream/upstream';
import type {Rule} from './rule';
import type {RuleAnswer} from './rule-answer';
import {RuleRequest} from './rule-request';
import {RuleResponse} from './rule-response';
import type {ActiveRule, Hook} from './rule-set';

const debug = debugChannel('rules');

/** How long an unwanted body may take to arrive, so that its snapshot is written first. */
const DRAIN_MS = 1000;

/** Runs one exchange through the rules, with the snapshots in between. */
export class RuleRun {
  readonly #request: RuleRequest;
  readonly #matched: ActiveRule[] = [];
  readonly #unwanted = new AbortController();

  constructor(
    private readonly transit: Transit,
    private readonly snapshots: Stage,
    private readonly upstream: Upstream,
    private readonly maxBodySize: number,
  ) {
    this.#request = new RuleRequest(transit, maxBodySize);
  }

  async answer(rules: readonly ActiveRule[]): Promise<ProxyResponse> {
    const {transit} = this;
    const {method} = transit.request;
    const request = this.#request;
    let response: RuleResponse | undefined;
    for (const active of rules) {
      if (!active.matches(request)) continue;
      this.#matched.push(active);
      if (active.rule.request && !response)
        response = await this.#call(active, 'request', rule => rule.request!(request));
      request.signal.throwIfAborted();
    }
    if (this.#matched.length === 0) return this.snapshots.answer(transit);
    if (this.#matched.some(({rule}) => rule.response || rule.error)) request.keepCopy();
    transit.request = request.toRequest();

    const source = response ?? (await this.#fetch());
    if (source instanceof RuleResponse) return (await this.#amend(source)).toResponse(method);
    const original = new RuleResponse(source, this.maxBodySize);
    try {
      response = await this.#amend(original);
      return response.toResponse(method);
    } finally {
      const losesBody = response && hasBody(method, source.status) && !hasBody(method, response.status);
      const losesSwitch = source.upgraded && response?.status !== 101;
      if (response !== original || original.isReplaced || losesBody || losesSwitch)
        await this.#dispose(source);
    }
  }

  async #fetch(): Promise<ProxyResponse | RuleResponse> {
    const {transit} = this;
    const {client} = transit;
    const left = AbortSignal.any([client.left, this.#unwanted.signal]);
    const onLeave = (listener: () => void): void => whenAborted(left, listener);
    transit.client = {incoming: client.incoming, left, onLeave, send: ignore, reset: ignore};
    try {
      if (this.#request.record) return await this.snapshots.answer(transit);
      transit.outcome = 'forwarded';
      return await this.upstream.send(transit.request, left);
    } catch (error) {
      for (const active of left.aborted ? [] : this.#matched) {
        const answer =
          active.rule.error &&
          (await this.#call(active, 'error', rule => rule.error!(asError(error), this.#request)));
        if (answer) return answer;
      }
      throw error;
    } finally {
      transit.client = client;
    }
  }

  async #amend(response: RuleResponse): Promise<RuleResponse> {
    for (const active of this.#matched.filter(({rule}) => rule.response)) {
      const current = response;
      response =
        (await this.#call(active, 'response', rule => rule.response!(current, this.#request), current)) ??
        current;
    }
    return response;
  }

  /** The answer that a hook gives, if any. `changed` is checked here, so that a fault names its rule. */
  #call(
    active: ActiveRule,
    hook: Hook,
    call: (rule: Rule) => RuleAnswer | false | void | Promise<RuleAnswer | false | void>,
    changed: RuleRequest | RuleResponse = this.#request,
  ): Promise<RuleResponse | undefined> {
    return active.run(hook, async rule => {
      const result = await call(rule);
      changed.check();
      const kind = Object.prototype.toString.call(result);
      if (kind === '[object Response]')
        throw new TypeError("it returned fetch's Response, but an answer is a plain {status, headers, body}");
      const isAnswer = result === false || kind === '[object Object]';
      const answers = isAnswer && !changed.isByProduct(result);
      debug?.(
        'the %s hook of rule %s %s',
        hook,
        active.name,
        answers ? 'answers' : 'lets the exchange go on',
      );
      if (!answers) return undefined;
      this.transit.outcome = 'rule';
      const answer = result
        ? RuleResponse.from(result)
        : new RuleResponse(errorResponse('blocked', `Blocked by rule ${active.name}.\n`));
      answer.check();
      return answer;
    });
  }

  async #dispose({body, headers}: ProxyResponse): Promise<void> {
    const giveUp = (): void => this.#unwanted.abort(new Error('a rule replaced the response'));
    const timer = setTimeout(giveUp, isStreamType(mediaTypeOf(headers)) ? 0 : DRAIN_MS);
    await drain(body).catch(ignore);
    clearTimeout(timer);
    giveUp();
  }
}

async function drain(body: Body): Promise<void> {
  if (!isWhole(body)) for await (const _chunk of body);
}
