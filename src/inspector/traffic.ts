import type {Entry, WebSocketEvent} from '../har/entry';
import {type Body, EMPTY, ignore, isWhole, piecesOf} from '../message/body';
import {BodyCopy} from '../message/body-copy';
import {HeaderList} from '../message/headers';
import {type ProxyRequest, urlOf} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Transit} from '../pipeline/exchange';
import type {Stage} from '../pipeline/pipeline';
import {EntryMaker} from '../playback/record/entry-maker';
import type {Redactor} from '../redaction';
import {now} from '../support/clock';
import {asError, kindOf, type MissDetails, MissError, statusOf} from '../support/errors';
import type {Row} from './protocol';

const MOST_ROWS = 10_000;
const KEPT_OF_A_BODY = 1024 * 1024;
const KEPT_IN_ALL = 64 * 1024 * 1024;
const NO_ANSWER: ProxyResponse = {
  status: 0,
  statusText: '',
  httpVersion: '1.1',
  headers: new HeaderList(),
  body: EMPTY,
};

/** One exchange, with its real values. They are masked on the way out, by when more of them are known. */
export interface Seen {
  row: Row;
  request: ProxyRequest;
  response?: ProxyResponse;
  pieces: Buffer[];
  conversation: WebSocketEvent[];
  kept: number;
  /** Not all of its bodies are here. */
  isPartial?: boolean;
  /** The request had a body, which was too large or which nothing read. */
  lacksRequestBody?: boolean;
  error?: Error;
}

/** What an exchange's entry does not say. */
export interface Circumstances {
  row: Partial<Omit<Row, 'id'>>;
  error?: string;
  miss?: MissDetails;
  isPartial?: boolean;
  /** The entry has a status only because its format needs one. */
  isUnanswered?: boolean;
}

/** The latest exchanges, in bounded memory. */
export class Traffic {
  readonly all = new Map<number, Seen>();
  onChange: (row: Row) => void = () => {};
  /** Those that hold bodies, oldest first. */
  readonly #holding = new Set<Seen>();
  /** Those whose bodies have not been searched for credentials since they last changed. */
  readonly #unsearched = new Set<Seen>();
  readonly #entries: EntryMaker;
  #search: Promise<unknown> = Promise.resolve();
  #kept = 0;
  #count = 0;

  /** `redactor` is the inspector's own, so that looking never changes what is stored. */
  constructor(private readonly redactor: Redactor) {
    this.#entries = new EntryMaker(redactor, {
      put: body => Promise.resolve(Buffer.isBuffer(body) ? body : EMPTY),
    });
  }

  /** `stage`, with everything that passes through it noted. */
  watching(stage: Stage): Stage {
    return {answer: transit => this.#watch(transit, stage)};
  }

  /** An exchange that another process made. */
  add(entry: Entry, request: ProxyRequest, {row, error, miss, isPartial, isUnanswered}: Circumstances): void {
    const {response, startedAt, wait, receive, conversation = []} = entry;
    const seen = this.#begin(request, startedAt, '');
    seen.conversation = conversation;
    if (error) seen.error = miss ? new MissError(error, miss) : new Error(error);
    this.#answered(
      seen,
      request.body,
      isUnanswered
        ? undefined
        : {
            ...response,
            headers: response.headers.filter(name => response.encoded || name !== 'content-encoding'),
            body: EMPTY,
            trailers: undefined,
          },
    );
    if (Buffer.isBuffer(response.body)) this.#took(seen, response.body);
    seen.isPartial ||= isPartial;
    this.#update(seen, {outcome: 'forwarded', duration: wait + receive, ...row});
  }

  /** Learns the credentials in all traffic so far, as one that a login handed out may stand in a later URL. */
  async learnSecrets(): Promise<void> {
    await (this.#search = this.#search.then(async () => {
      for (const seen of Array.from(this.#unsearched)) {
        this.#unsearched.delete(seen);
        await this.entryOf(seen).catch(ignore);
      }
    }));
  }

  masked(row: Row): Row {
    return {...row, url: this.redactor.maskUrl(row.url), scope: this.redactor.maskText(row.scope)};
  }

  entryOf({row, request, response = NO_ANSWER, pieces, conversation, isPartial}: Seen): Promise<Entry> {
    const open = isPartial === true || row.duration === undefined;
    const body = Buffer.concat(pieces);
    const timings = {startedAt: row.startedAt, wait: row.duration ?? 0, receive: 0};
    const capture = {
      response,
      body,
      open: open && response.headers.has('content-encoding'),
      chunks: open ? [{end: body.length, at: 0}] : undefined,
      ...timings,
    };
    return this.#entries.make(
      request,
      {...capture, conversation: response.status === 101 ? conversation : undefined},
      String(row.id),
    );
  }

  async #watch(transit: Transit, stage: Stage): Promise<ProxyResponse> {
    const {request} = transit;
    const seen = this.#begin(request, transit.startedAt, transit.scope.name);
    const sent = isWhole(request.body)
      ? request.body
      : (request.body = new BodyCopy(request.body, KEPT_OF_A_BODY));
    const answered = (response?: ProxyResponse): void => {
      // A backend may echo a credential that a rule added.
      if (transit.request !== request) this.#notice(transit.request);
      this.#answered(seen, sent instanceof BodyCopy ? sent.whole : sent, response);
    };
    const end = (thrown?: unknown): void => {
      const error = (seen.error =
        thrown === undefined || transit.client.left.aborted ? undefined : asError(thrown));
      const outcome = error ? (error instanceof MissError ? 'miss' : 'error') : transit.outcome;
      this.#update(seen, {
        outcome,
        duration: now() - transit.startedAt,
        status: seen.row.status || (error ? statusOf(kindOf(error)) : 0),
      });
    };
    transit.onMessage = (fromClient, frame) => {
      if (this.#keeps(seen, frame.data.length + 200))
        seen.conversation.push({fromClient, at: now() - transit.startedAt, ...frame});
      this.#update(seen, {size: seen.row.size + frame.data.length});
    };
    let response: ProxyResponse;
    try {
      response = await stage.answer(transit);
    } catch (error) {
      answered();
      end(error);
      throw error;
    }
    const {body, upgraded} = response;
    answered({...response, body: EMPTY, upgraded: undefined, socket: undefined});
    this.#update(seen, {outcome: transit.outcome});
    const failed = (error: unknown): never => {
      end(error);
      throw error;
    };
    if (upgraded) return {...response, upgraded: socket => upgraded(socket).then(() => end(), failed)};
    const took = (chunk: Buffer): void => this.#took(seen, chunk);
    if (Buffer.isBuffer(body)) {
      took(body);
      end();
      return response;
    }
    const watched = async function* (): AsyncGenerator<Buffer> {
      try {
        for await (const chunk of piecesOf(body)) {
          took(chunk);
          yield chunk;
        }
      } catch (error) {
        failed(error);
      } finally {
        if (seen.row.duration === undefined) end();
      }
    };
    return {...response, body: watched()};
  }

  #notice(request: ProxyRequest): void {
    const body = Buffer.isBuffer(request.body) ? request.body : EMPTY;
    this.redactor.request({...request, url: urlOf(request), body});
  }

  #begin(request: ProxyRequest, startedAt: number, scope: string): Seen {
    this.#notice(request);
    const row = {
      id: ++this.#count,
      method: request.method,
      url: urlOf(request),
      status: 0,
      size: 0,
      startedAt,
      outcome: 'pending',
      scope,
    };
    const seen: Seen = {
      row,
      request: {...request, body: EMPTY, trailers: undefined},
      pieces: [],
      conversation: [],
      kept: 0,
    };
    const oldest = this.all.get(row.id - MOST_ROWS);
    if (oldest) this.#release(oldest);
    this.all.delete(row.id - MOST_ROWS);
    this.all.set(row.id, seen);
    this.onChange(row);
    return seen;
  }

  #answered(seen: Seen, sent: Body | undefined, response?: ProxyResponse): void {
    if (Buffer.isBuffer(sent) && this.#keeps(seen, sent.length)) seen.request.body = sent;
    else seen.lacksRequestBody = sent !== EMPTY;
    seen.response = response;
    this.#update(seen, {status: response?.status ?? 0});
  }

  #took(seen: Seen, chunk: Buffer): void {
    if (this.#keeps(seen, chunk.length)) seen.pieces.push(chunk);
    this.#update(seen, {size: seen.row.size + chunk.length});
  }

  #keeps(seen: Seen, bytes: number): boolean {
    seen.isPartial ||= seen.kept + bytes > KEPT_OF_A_BODY;
    if (seen.isPartial) return false;
    seen.kept += bytes;
    this.#kept += bytes;
    this.#holding.add(seen);
    this.#unsearched.add(seen);
    for (const oldest of this.#holding) {
      if (this.#kept <= KEPT_IN_ALL) break;
      this.#release(oldest);
    }
    return !seen.isPartial;
  }

  #release(seen: Seen): void {
    this.#kept -= seen.kept;
    this.#holding.delete(seen);
    this.#unsearched.delete(seen);
    seen.lacksRequestBody ||= seen.request.body !== EMPTY;
    Object.assign(seen, {kept: 0, pieces: [], conversation: [], isPartial: true}).request.body = EMPTY;
  }

  #update(seen: Seen, change: Partial<Row>): void {
    this.onChange(Object.assign(seen.row, change));
  }
}
