import {EventEmitter} from 'node:events';
import {validateHeaderName, validateHeaderValue} from 'node:http';
import {buffer} from 'node:stream/consumers';
import {types} from 'node:util';
import {type Body, EMPTY, ignore, isWhole, piecesOf} from '../message/body';
import {BodyCopy} from '../message/body-copy';
import {canDecode, codingsOf, decode} from '../message/codings';
import {correctLength, HeaderList, isChecksumHeader} from '../message/headers';
import {withinExpansionLimit} from '../message/limits';
import {asText} from '../message/media-type';
import {MEMORY_LIMIT, readWhole} from '../message/spool';
import type {BodyInit, HeadersInit} from './rule-answer';

type Piece = string | Uint8Array;

/** Sees each decoded chunk; what it returns, if anything, goes on in its place. */
export type Watcher = (chunk: Buffer) => Piece | void | Promise<Piece | void>;

const isPiece = (value: unknown): value is Piece => typeof value === 'string' || types.isUint8Array(value);
const toBuffer = (piece: Piece): Buffer =>
  typeof piece === 'string' ? Buffer.from(piece) : Buffer.from(piece.buffer, piece.byteOffset, piece.length);

export function toHeaderList(headers: HeadersInit): HeaderList {
  if (Symbol.iterator in headers) return HeaderList.from(headers as HeaderList);
  const lines = Object.entries(headers).flatMap(([name, values]) =>
    values === undefined || values === null
      ? []
      : [values].flat().map(value => [name, String(value)] as const),
  );
  return HeaderList.from(lines);
}

/** What a request and a response have in common for a rule: headers, and a body that is read only on demand. */
export abstract class RuleMessage {
  #headers: HeaderList;
  #body: Body;
  /** The headers that describe `#body`, whatever a rule does to the list. */
  #framing: {length?: string; coding?: string};
  #isReplaced = false;
  #lastAssigned: unknown;
  readonly #maxBodySize: number;

  protected constructor(headers: HeaderList, body: Body, maxBodySize: number) {
    this.#maxBodySize = maxBodySize;
    this.#headers = headers.clone();
    this.#body = body;
    this.#framing = {length: headers.get('content-length'), coding: headers.get('content-encoding')};
  }

  /** In their order and case; look-ups ignore case. */
  get headers(): HeaderList {
    return this.#headers;
  }

  set headers(headers: HeadersInit) {
    this.#headers = toHeaderList(headers);
    this.#lastAssigned = headers;
  }

  /** Set it to replace the body. To read it, use `bytes()`, `text()` or `json()`. */
  get body(): never {
    throw new TypeError('body can only be set; read it with await text(), json() or bytes()');
  }

  set body(content: BodyInit | undefined) {
    this.#lastAssigned = content;
    let body: Body = EMPTY;
    if (isPiece(content)) {
      body = toBuffer(content);
    } else if (types.isAnyArrayBuffer(content)) {
      body = Buffer.from(content);
    } else if (typeof content === 'object' && content !== null && Symbol.asyncIterator in content) {
      // A stream that fails before it is read would end the process. Reading it still throws.
      if (content instanceof EventEmitter) content.on('error', ignore);
      body = mapPieces(content as AsyncIterable<Piece>, toBuffer);
    } else if (content !== undefined) {
      body = Buffer.from(JSON.stringify(content));
      if (!this.#headers.get('content-type')?.includes('json'))
        this.#headers.set('Content-Type', 'application/json');
    }
    if (typeof content === 'string') this.#declareUtf8();
    this.#isReplaced = true;
    this.#take(body);
  }

  /** The whole body, without its compression. It waits for the end, so use `watch()` on an endless stream. */
  async bytes(): Promise<Buffer> {
    const whole = (this.#body = await readWhole(this.#body, this.#maxBodySize));
    const plain = this.#decoded(whole);
    return Buffer.isBuffer(plain)
      ? Buffer.from(plain)
      : buffer(withinExpansionLimit(plain, whole.length, this.#maxBodySize));
  }

  async text(): Promise<string> {
    const bytes = await this.bytes();
    return asText(bytes, this.#headers)?.text ?? bytes.toString();
  }

  // oxlint-disable-next-line typescript/no-explicit-any -- as JSON.parse, so that a rule needs no cast
  json(): Promise<any>;
  json<T>(): Promise<T>;
  async json<T>(): Promise<T> {
    return JSON.parse((await this.text()).replace(/^\ufeff/, '')) as T;
  }

  /** Lets the body stream on, past `watcher`. */
  watch(watcher: Watcher): void {
    const watched = async (chunk: Buffer): Promise<Buffer> => {
      const replacement = await watcher(chunk);
      return isPiece(replacement) ? toBuffer(replacement) : chunk;
    };
    if (this.#body !== EMPTY) this.#take(mapPieces(piecesOf(this.#decoded(this.#body)), watched));
  }

  /** Sends the bytes, as they are on the wire, through `pace`, which may delay, split or cut them but not change them. */
  pipe(pace: (chunks: AsyncIterable<Buffer>) => AsyncIterable<Buffer>): void {
    this.#body = pace(mapPieces(piecesOf(this.#body), chunk => chunk));
  }

  /** @internal False for a coding that is unknown. */
  get isDecodable(): boolean {
    return this.#codings.every(canDecode);
  }

  /** @internal Whether the body that came in is no longer wanted. */
  get isReplaced(): boolean {
    return this.#isReplaced;
  }

  /** @internal Lets later hooks read a body that has streamed on by then. */
  keepCopy(): void {
    if (!isWhole(this.#body)) this.#body = new BodyCopy(this.#body, MEMORY_LIMIT);
  }

  /** @internal Whether a hook's result is only what a short arrow function's last call or assignment gave. */
  isByProduct(result: unknown): boolean {
    const assigned = this.#lastAssigned;
    this.#lastAssigned = undefined;
    return result === assigned || result === this || result === this.#headers;
  }

  /** @internal Throws if a rule has left something that cannot be sent. */
  check(): void {
    for (const [name, value] of this.#headers) {
      validateHeaderName(name);
      validateHeaderValue(name, value);
    }
    const [stray] = Object.keys(this.#headers).filter(key => key !== 'raw');
    if (stray)
      throw new TypeError(
        `headers is a list: call headers.set('${stray}', value) rather than assigning to it`,
      );
  }

  /** @internal The parts to send, with length and coding put right. */
  framed(carriesBody = true): {headers: HeaderList; body: Body} {
    const headers = this.#headers;
    const {length, coding} = this.#framing;
    for (const [name, value] of [
      ['Content-Length', length],
      ['Content-Encoding', coding],
    ]) {
      if (value === undefined) headers.delete(name!);
      else if (headers.get(name!) !== value) headers.set(name!, value);
    }
    if (carriesBody && isWhole(this.#body)) correctLength(headers, this.#body.length);
    return {headers, body: this.#body};
  }

  #take(body: Body): void {
    this.#body = body;
    this.#framing = {length: isWhole(body) ? String(body.length) : undefined};
    this.#headers.raw = this.#headers.filter(
      name => !isChecksumHeader(name) && name !== 'transfer-encoding',
    ).raw;
    this.framed();
  }

  get #codings(): string[] {
    return this.#body === EMPTY
      ? []
      : codingsOf(new HeaderList(['content-encoding', this.#framing.coding ?? '']));
  }

  #decoded(body: Body): Body {
    if (!this.isDecodable)
      throw new Error(`the body is in a coding that cannot be read (${this.#framing.coding})`);
    return decode(body, this.#codings);
  }

  #declareUtf8(): void {
    const type = this.#headers.get('content-type');
    if (type && /charset=(?!"?utf-8)/i.test(type))
      this.#headers.set('content-type', type.replace(/charset=[^;]*/i, 'charset=utf-8'));
  }
}

async function* mapPieces<T>(
  pieces: AsyncIterable<T> | T[],
  map: (piece: T) => Buffer | Promise<Buffer>,
): AsyncGenerator<Buffer> {
  for await (const piece of pieces) yield map(piece);
}
