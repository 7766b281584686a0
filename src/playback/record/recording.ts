import type {WebSocketEvent} from '../../har/entry';
import {EMPTY, type WholeBody} from '../../message/body';
import {type Chunk, chunksUpTo} from '../../message/chunks';
import {bodyTooLarge} from '../../message/limits';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import {hasBody, type ProxyResponse} from '../../message/response';
import {MEMORY_LIMIT, NoRoomError, READ_SIZE, Spool} from '../../message/spool';
import type {Client} from '../../pipeline/exchange';
import {monotonicNow, now} from '../../support/clock';
import {asError, kindOf} from '../../support/errors';
import {clearTimeout, setTimeout} from '../../support/timers';

/** A backend's whole answer. */
export interface Capture {
  response: ProxyResponse;
  body: WholeBody;
  startedAt: number;
  wait: number;
  receive: number;
  /** The body is no longer in its Content-Encoding, as in an imported entry. */
  isDecoded?: boolean;
  /** An imported answer may have placeholders already. */
  isRedacted?: boolean;
  chunks?: Chunk[];
  /** The clients left before the body ended. */
  open?: boolean;
  conversation?: WebSocketEvent[];
}

export interface RecordingPlan {
  method: string;
  maxBodySize: number;
  fetch(signal: AbortSignal): Promise<ProxyResponse>;
  /** Must not reject: the clients get their answer even if it cannot be stored. The body lasts until it settles. */
  save(capture: Capture): Promise<void>;
  /** Called instead of `save` with what the clients got of a body that the backend broke off. */
  cut?(capture: Capture): void;
  /** Called instead of `save` for an answer that could be passed on but not kept. */
  lost(cause: Error): void;
}

/** Clients often drop a body they do not need, a redirect's for one. It gets this long to arrive anyway. */
const GRACE_MS = 1000;
/** A stream is not expected to end, unless its end is on the way already. */
const STREAM_GRACE_MS = 50;
/** Any more become part of the last, so that a stream of crumbs cannot fill memory. */
const MOST_CHUNKS = 250_000;

/**
 * One backend call, streamed to any number of clients while it is recorded.
 * It goes at the pace of the fastest client; the others read from the spool.
 */
export class Recording {
  readonly head: Promise<ProxyResponse>;
  /** Settles, never with an error, once the answer is stored or given up. */
  readonly done: Promise<void>;

  readonly #call = new AbortController();
  readonly #spool: Spool;
  /** Set once the spool is full. From then on, chunks only pass through. */
  #noRoom?: Error;
  /** The chunks that clients may have. */
  readonly #chunks: Chunk[] = [];
  #publishedLength = 0;
  /** What that was when the last client left. */
  #seenLength?: number;
  #headAt?: number;
  #isStream = false;
  #givenUp = false;
  #latestChunk = EMPTY;
  #ended?: {error?: Error};
  #clients = 0;
  #wanted = true;
  #graceTimer?: NodeJS.Timeout;
  readonly #waiters: (() => void)[] = [];

  constructor(private readonly plan: RecordingPlan) {
    const startedAt = now();
    this.#spool = new Spool(plan.maxBodySize);
    this.head = plan.fetch(this.#call.signal).then(response => {
      if (this.#declaredLength(response) > plan.maxBodySize) throw bodyTooLarge(plan.maxBodySize);
      return response;
    });
    this.done = this.head
      .then(response => this.#record(response, startedAt))
      .then(
        () => this.#end({}),
        (error: unknown) => {
          // Frees a response that the plan turned down.
          this.#call.abort(error);
          this.#end({error: asError(error)});
        },
      );
  }

  /** False once the call has ended or been given up. */
  get joinable(): boolean {
    return !this.#ended && !this.#call.signal.aborted && !this.#noRoom;
  }

  /** How many chunks the clients may have had; -1 before the head. */
  get progress(): number {
    return this.#headAt === undefined ? -1 : this.#chunks.length;
  }

  /** The call was ended because nobody waited for it any more. */
  get isGivenUp(): boolean {
    return this.#givenUp;
  }

  get error(): Error | undefined {
    return this.#ended?.error;
  }

  /** Keeps the call alive for a client. Returns the way to let go. */
  hold(client: Client): () => void {
    let held = true;
    const release = (): void => {
      if (!held) return;
      held = false;
      if (--this.#clients === 0) this.#abandon();
      this.#notify();
    };
    this.#clients++;
    this.#seenLength = undefined;
    clearTimeout(this.#graceTimer);
    client.onLeave(release);
    return release;
  }

  giveUp(): void {
    if (this.#ended) return;
    this.#givenUp = true;
    this.#call.abort(new Error('the client closed the connection'));
  }

  /** The response for one client, which never sees its end before the snapshot is on disk. */
  async respond(client: Client, release: () => void): Promise<ProxyResponse> {
    const response = await this.head;
    const isEmpty = this.#declaredLength(response) === 0;
    if (!isEmpty && !Buffer.isBuffer(response.body))
      return {...response, body: this.#read(client.left, release)};
    await this.done;
    if (this.#ended!.error) throw this.#ended!.error;
    return isEmpty ? {...response, body: EMPTY} : response;
  }

  async #record(response: ProxyResponse, startedAt: number): Promise<void> {
    const wait = Math.max(0, now() - startedAt);
    this.#headAt = monotonicNow();
    const declaredLength = this.#declaredLength(response);
    const isChunked = Number.isNaN(declaredLength);
    this.#isStream = isChunked && isStreamType(mediaTypeOf(response.headers));
    const captureOf = (body: WholeBody, chunks: Chunk[], open: boolean): Capture => {
      // For a large download, how the network cut it up is of no interest.
      const keepsChunks =
        isChunked && (this.#isStream ? chunks.length > 0 : chunks.length > 1 && Buffer.isBuffer(body));
      const timings = {startedAt, wait, receive: this.#sinceHead()};
      return {response, body, chunks: keepsChunks ? chunks : undefined, open, ...timings};
    };
    const save = (body: WholeBody, chunks: Chunk[], open: boolean): Promise<void> =>
      this.plan.save(captureOf(body, chunks, open));
    if (Buffer.isBuffer(response.body)) return save(response.body, [], false);
    let last: Buffer | undefined;
    try {
      for await (const chunk of response.body) {
        this.#keep(chunk);
        if (this.#publishedLength + chunk.length === declaredLength) {
          last = chunk;
          continue;
        }
        this.#publish(chunk);
        while (!this.#wanted && this.#clients > 0) await this.#change();
      }
    } catch (error) {
      const length = this.#seenLength ?? this.#publishedLength;
      // Without a stream's type, only going on after the client left tells an endless body from a stalled one.
      const isEndless = this.#isStream || (isChunked && length < this.#publishedLength);
      if (this.#givenUp && isEndless && !this.#noRoom)
        await save(this.#spool.toBody(length), chunksUpTo(this.#chunks, length), true);
      else if (!this.#givenUp && kindOf(asError(error)) === 'upstream') {
        const kept = this.#noRoom || length > MEMORY_LIMIT ? 0 : length;
        this.plan.cut?.(
          captureOf(kept > 0 ? this.#spool.read(0, kept) : EMPTY, chunksUpTo(this.#chunks, kept), true),
        );
      }
      throw error;
    }
    if (this.#noRoom) this.plan.lost(this.#noRoom);
    else await save(this.#spool.toBody(), this.#chunks, false);
    if (last) this.#publish(last);
  }

  #keep(chunk: Buffer): void {
    try {
      if (!this.#noRoom) this.#spool.append(chunk);
    } catch (error) {
      if (!(error instanceof NoRoomError)) throw error;
      this.#noRoom = error;
    }
  }

  async *#read(left: AbortSignal, release: () => void): AsyncGenerator<Buffer> {
    const chunks = this.#chunks;
    for (let next = 0, sent = 0; ;) {
      left.throwIfAborted();
      if (sent < this.#publishedLength) {
        let piece = this.#latestChunk;
        if (sent + piece.length !== this.#publishedLength) {
          while (chunks[next].end <= sent) next++;
          const end = Math.min(chunks[next].end, sent + READ_SIZE);
          if (end > this.#spool.length) throw this.#noRoom!;
          piece = this.#spool.read(sent, end);
        }
        sent += piece.length;
        yield piece;
      } else if (this.#ended) {
        if (this.#ended.error) throw this.#ended.error;
        return release();
      } else {
        if (!this.#wanted) {
          this.#wanted = true;
          this.#notify();
        }
        await this.#change();
      }
    }
  }

  #abandon(): void {
    this.#seenLength = this.#publishedLength;
    if (this.#ended) this.#spool.discard();
    else if (this.#headAt === undefined) this.giveUp();
    else this.#graceTimer = setTimeout(() => this.giveUp(), this.#isStream ? STREAM_GRACE_MS : GRACE_MS);
  }

  #declaredLength({status, headers, body}: ProxyResponse): number {
    return hasBody(this.plan.method, status) && body !== EMPTY ? Number(headers.get('content-length')) : 0;
  }

  /** Not by the date, which may be set back while a stream lasts. */
  #sinceHead(): number {
    return Math.max(0, Math.round(monotonicNow() - this.#headAt!));
  }

  #publish(chunk: Buffer): void {
    this.#latestChunk = chunk;
    this.#publishedLength += chunk.length;
    if (this.#chunks.length === MOST_CHUNKS) this.#chunks.pop();
    this.#chunks.push({end: this.#publishedLength, at: this.#sinceHead()});
    this.#wanted = false;
    this.#notify();
  }

  #end(how: {error?: Error}): void {
    clearTimeout(this.#graceTimer);
    this.#ended = how;
    if (this.#clients === 0) this.#spool.discard();
    this.#notify();
  }

  #change(): Promise<void> {
    return new Promise(resolve => this.#waiters.push(resolve));
  }

  #notify(): void {
    for (const wake of this.#waiters.splice(0)) wake();
  }
}
