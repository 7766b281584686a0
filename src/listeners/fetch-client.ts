import {IncomingMessage, maxHeaderSize} from 'node:http';
import {Socket} from 'node:net';
import type {FetchCall} from '../intercept/fetch-call';
import {EMPTY, piecesOf} from '../message/body';
import {HeaderList} from '../message/headers';
import type {ProxyRequest} from '../message/request';
import {hasBody, type ProxyResponse} from '../message/response';
import {parseOrigin} from '../message/url';
import type {Client} from '../pipeline/exchange';
import {clearTimeout, nextTurn, setTimeout} from '../support/timers';
import {headersOverHttp1} from './http1-client';
import {leaveSignalOf} from './leave-signal';

/* All here is as undici, a socket and `Http1Client` would have it between them. */

/** undici's limit on the wait for a head, and for each piece of a body. */
const TIMEOUT_MS = 300_000;
/** A socket's buffers let a recording end though its client never reads the body. */
const MOST_UNREAD_BYTES = 4 * 1024 * 1024;
const EXPECTS_BODY = new Set(['PUT', 'POST', 'PATCH', 'QUERY', 'PROPFIND', 'PROPPATCH']);

const FAULTS = {
  SocketError: ['UND_ERR_SOCKET', 'other side closed'],
  HeadersTimeoutError: ['UND_ERR_HEADERS_TIMEOUT', 'Headers Timeout Error'],
  BodyTimeoutError: ['UND_ERR_BODY_TIMEOUT', 'Body Timeout Error'],
  HeadersOverflowError: ['UND_ERR_HEADERS_OVERFLOW', 'Headers Overflow Error'],
  RequestContentLengthMismatchError: [
    'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
    'Request body length does not match content-length header',
  ],
};

/** `instanceof` on undici's classes goes by these symbols. */
function undiciError(name: keyof typeof FAULTS): Error {
  const [code, message] = FAULTS[name];
  const marks = ['UND_ERR', code].map(mark => [Symbol.for(`undici.error.${mark}`), {value: true}] as const);
  return Object.defineProperties(Object.assign(new Error(message), {name, code}), Object.fromEntries(marks));
}

/** A `fetch` of this process, which has no connection. */
export class FetchClient implements Client {
  readonly isInProcess = true;
  readonly #headers: HeaderList;
  readonly #leaveListeners: (() => void)[] = [];
  #state: 'open' | 'answered' | 'left' = 'open';
  #hasHead = false;
  #unreadBytes = 0;
  #wake?: () => void;
  /** It also keeps the process alive, as a socket would. */
  #timer?: NodeJS.Timeout;
  #left?: AbortSignal;
  #incoming?: IncomingMessage;

  constructor(
    private readonly call: FetchCall,
    private readonly onEnd: () => void,
  ) {
    const {origin, method, headers, length} = call;
    this.#headers = new HeaderList(['host', parseOrigin(origin).host, 'connection', this.#connection]);
    for (const [name, value] of Object.entries(headers))
      if (name.toLowerCase() !== 'content-length') this.#headers.append(name, value);
    if (length > 0 || EXPECTS_BODY.has(method)) this.#headers.append('content-length', length);
  }

  get #connection(): string {
    return this.call.method === 'HEAD' ? 'close' : 'keep-alive';
  }

  /** Nothing, if the caller has left or its body is not of the length that it gave. */
  async receive(): Promise<ProxyRequest | undefined> {
    const {origin, path, method, length, body, receiver} = this.call;
    this.#awaitProgress();
    receiver.start(
      reason => this.#fail(reason),
      () => this.#resume(),
    );
    const pieces: Uint8Array[] = [];
    let missing = length;
    for await (const piece of body ?? []) {
      // A copy, as the caller may fill its buffer again.
      const bytes = Buffer.from(piece);
      pieces.push(bytes);
      if ((missing -= bytes.length) < 0) break;
    }
    if (missing !== 0) this.#fail(undiciError('RequestContentLengthMismatchError'));
    const whole = length > 0 ? Buffer.concat(pieces) : EMPTY;
    // Else a loop that polls would never let a timer run.
    await nextTurn();
    if (this.#state === 'left') return undefined;
    return {
      method,
      origin: parseOrigin(origin),
      path,
      httpVersion: '1.1',
      headers: this.#headers,
      body: whole,
      reusesConnection: true,
    };
  }

  /** Only a failure is logged with it. */
  get incoming(): IncomingMessage {
    const rawHeaders = [...this.#headers.raw];
    const headers = Object.fromEntries(
      [...this.#headers].map(([name, value]) => [name.toLowerCase(), value]),
    );
    const line = {method: this.call.method, url: this.call.path, httpVersion: '1.1'};
    return (this.#incoming ??= Object.assign(new IncomingMessage(new Socket()), line, {rawHeaders, headers}));
  }

  get left(): AbortSignal {
    return (this.#left ??= leaveSignalOf(this));
  }

  onLeave(listener: () => void): void {
    if (this.#state === 'left') listener();
    else this.#leaveListeners.push(listener);
  }

  send(response: ProxyResponse): void | Promise<void> {
    const {body, status} = response;
    const isSent = hasBody(this.call.method, status);
    this.#sendHead(response, isSent);
    if (!Buffer.isBuffer(body)) return this.#stream(response, isSent);
    if (isSent) this.#write(body);
    this.#finish();
  }

  reset(): void {
    this.#fail(undiciError('SocketError'));
  }

  #sendHead(response: ProxyResponse, hasBody: boolean): void {
    if (this.#state !== 'open') return;
    const headers = headersOverHttp1(response);
    const isChunked = hasBody && !headers.has('content-length');
    const lines = (isChunked ? headers : headers.filter(name => name !== 'trailer')).raw.concat(
      ['Connection', this.#connection],
      isChunked ? ['Transfer-Encoding', 'chunked'] : [],
    );
    if (lines.reduce((sum, text) => sum + text.length, 0) >= maxHeaderSize)
      return this.#fail(undiciError('HeadersOverflowError'));
    this.#hasHead = true;
    const rawHeaders = lines.map(text => Buffer.from(text, 'latin1'));
    this.call.receiver.head(
      response.status,
      Buffer.from(response.statusText, 'latin1').toString(),
      rawHeaders,
    );
  }

  async #stream({body, headers}: ProxyResponse, isSent: boolean): Promise<void> {
    try {
      this.#awaitProgress();
      for await (const chunk of piecesOf(body)) {
        if (this.#state === 'left') return;
        if (isSent) this.#write(chunk);
        // Lets the caller read each chunk by itself.
        if (!headers.has('content-length')) await nextTurn();
        if (this.#unreadBytes > MOST_UNREAD_BYTES) await this.#untilRead();
        this.#awaitProgress();
      }
      this.#finish();
    } catch (error) {
      if (this.#state === 'left') return;
      // What was written arrives first.
      await nextTurn();
      this.reset();
      throw error;
    }
  }

  #write(chunk: Buffer): void {
    if (this.#state === 'open' && chunk.length > 0 && !this.call.receiver.data(chunk))
      this.#unreadBytes += chunk.length;
  }

  #untilRead(): Promise<void> {
    clearTimeout(this.#timer);
    return new Promise(resolve => (this.#wake = resolve));
  }

  #resume(): void {
    this.#unreadBytes = 0;
    this.#wake?.();
  }

  #awaitProgress(): void {
    clearTimeout(this.#timer);
    const giveUp = (): void =>
      this.#fail(undiciError(this.#hasHead ? 'BodyTimeoutError' : 'HeadersTimeoutError'));
    if (this.#state === 'open') this.#timer = setTimeout(giveUp, TIMEOUT_MS);
  }

  #finish(): void {
    if (this.#end('answered')) this.call.receiver.end();
  }

  #fail(error: unknown): void {
    if (!this.#end('left')) return;
    this.call.receiver.fail(error);
    for (const listener of this.#leaveListeners.splice(0)) listener();
  }

  /** False if it had ended before. */
  #end(state: 'answered' | 'left'): boolean {
    if (this.#state !== 'open') return false;
    this.#state = state;
    clearTimeout(this.#timer);
    this.#resume();
    this.onEnd();
    return true;
  }
}
