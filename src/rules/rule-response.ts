import {STATUS_CODES} from 'node:http';
import {EMPTY} from '../message/body';
import {codingsOf} from '../message/codings';
import {endToEnd, HEADER_TEXT, HeaderList} from '../message/headers';
import {hasBody, type ProxyResponse} from '../message/response';
import type {RuleAnswer} from './rule-answer';
import {RuleMessage, toHeaderList} from './rule-message';

const ANSWER_PARTS = ['status', 'statusText', 'headers', 'body'];

/** A response as rules see it. What they change reaches the client, and never the snapshot. */
export class RuleResponse extends RuleMessage {
  statusText: string;
  #status: number;
  readonly #original: ProxyResponse;

  /** @internal */
  constructor(response: ProxyResponse, maxBodySize = Infinity) {
    super(response.headers, response.body, maxBodySize);
    this.#status = response.status;
    this.statusText = response.statusText;
    this.#original = response;
  }

  /** @internal */
  static from(answer: RuleAnswer): RuleResponse {
    const [unknown] = Object.keys(answer).filter(part => !ANSWER_PARTS.includes(part));
    if (unknown)
      throw new TypeError(`it returned "${unknown}", but an answer has only ${ANSWER_PARTS.join(', ')}`);
    const {status = 200, statusText = STATUS_CODES[status] ?? '', body} = answer;
    const headers = toHeaderList(answer.headers ?? {});
    const plain = new RuleResponse({
      status,
      statusText,
      httpVersion: '1.1',
      headers: new HeaderList(),
      body: EMPTY,
    });
    plain.body = body;
    const framed = plain.framed();
    if (typeof body === 'string' && !headers.has('content-type'))
      headers.set('Content-Type', 'text/plain; charset=utf-8');
    // Without a body, a given length may be the answer to a HEAD.
    for (const [name, value] of framed.headers)
      if ((name === 'Content-Length' && body !== undefined) || !headers.has(name)) headers.set(name, value);
    // Only bytes can be in a coding already.
    if (typeof body === 'string' || framed.headers.has('content-type')) headers.delete('content-encoding');
    return new RuleResponse({status, statusText, httpVersion: '1.1', headers, body: framed.body});
  }

  /** Setting it also sets the usual `statusText`. */
  get status(): number {
    return this.#status;
  }

  set status(status: number) {
    if (status !== this.#status) this.statusText = STATUS_CODES[status] ?? '';
    this.#status = status;
  }

  /** @internal A range of compressed bytes cannot be decoded by itself. */
  override get isDecodable(): boolean {
    return super.isDecodable && !(this.#original.status === 206 && codingsOf(this.headers).length > 0);
  }

  /** @internal */
  override check(): void {
    super.check();
    const isStatus = Number.isInteger(this.status) && this.status >= 200 && this.status <= 999;
    if (!isStatus && !(this.status === 101 && this.#original.upgraded))
      throw new TypeError('the status must be a number from 200 to 999');
    if (!HEADER_TEXT.test(this.statusText))
      throw new TypeError('statusText has a character that HTTP does not allow');
  }

  /** @internal */
  toResponse(method: string): ProxyResponse {
    const {status, statusText} = this;
    const carriesBody = hasBody(method, status);
    const {headers, body} = this.framed(carriesBody);
    if (status === 101) return {...this.#original, statusText, headers};
    if (status === 204) headers.delete('content-length');
    const {httpVersion, trailers} = this.#original;
    const sent = {status, statusText, httpVersion, headers: endToEnd(headers)};
    return carriesBody
      ? {...sent, body, trailers: this.isReplaced ? undefined : trailers}
      : {...sent, body: EMPTY};
  }
}
