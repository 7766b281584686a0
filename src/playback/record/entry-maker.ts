import type {Entry, RecordedBody, RecordedRequest, RecordedResponse, WebSocketEvent} from '../../har/entry';
import type {Translatable, Translator} from '../../matching/generated/translation';
import {plainRequest} from '../../matching/request-keys';
import type {WholeBody} from '../../message/body';
import {type Chunked, decodeChunked, moveChunks, type Resizing} from '../../message/chunks';
import {canDecode, codingsOf} from '../../message/codings';
import {announcesCompressedMessages, inflateMessages} from '../../message/grpc-frames';
import {correctLength, HeaderList, isChecksumHeader} from '../../message/headers';
import {asText, mediaTypeOf} from '../../message/media-type';
import type {ProxyRequest} from '../../message/request';
import type {Edit, PlainRequest, Redactor, ResponseParts} from '../../redaction';
import {retouched} from '../replay/retouch';
import {asRequest, headersOfMessage, hiddenMessages, withoutFoundValues} from '../websocket/messages';
import type {Capture} from './recording';
import {withoutUnfinishedEnd} from './unfinished-body';

const INLINE_BINARY_LIMIT = 256 * 1024;

/** A response whose body is as on the wire, or else plain. */
export type WholeResponse = Omit<RecordedResponse, 'body'> & {body: WholeBody};

/** Puts the recorded values in the place of this run's generated ones, so that new ones change no file. */
export interface ToRecorded {
  request<Request extends Translatable>(request: Request): Request;
  answer(headers: HeaderList): Translator | undefined;
}

const AS_IT_IS: ToRecorded = {request: request => request, answer: () => undefined};

/** Turns finished backend calls into entries that are safe to store. */
export class EntryMaker {
  /** A body could not be decoded, and so not be searched. */
  metUnreadableBody = false;

  constructor(
    private readonly redactor: Redactor,
    private readonly bodies: {put(body: WholeBody): Promise<RecordedBody>},
    private readonly maxBodySize = Infinity,
    private readonly toRecorded = AS_IT_IS,
  ) {}

  /** `place` names where the entry will stand, which the placeholders of new tokens are derived from. */
  async make(request: ProxyRequest, capture: Capture, place: string, previous?: Entry): Promise<Entry> {
    const {startedAt, wait, receive, body, chunks, open} = capture;
    const {status, statusText, httpVersion, headers, trailers} = capture.response;
    const [firstTry, hideResponse] = await this.#exchange(await plainRequest(request));
    const {version} = this.redactor;
    const encoded = !capture.isDecoded && body.length > 0 && codingsOf(headers).length > 0;
    const wire = {
      status,
      statusText,
      httpVersion,
      headers,
      trailers: trailers?.() ?? new HeaderList(),
      body,
      encoded,
      chunks,
      open,
      redacted: capture.isRedacted ?? false,
    };
    const response = await this.response(wire, parts => {
      if (previous?.response.redacted) this.redactor.reusePlaceholders(previous.response, parts);
      return hideResponse(parts, place);
    });
    const conversation =
      capture.conversation && (await this.#conversation(capture.conversation, firstTry, place));
    // The answer may name a credential that the request held unnamed.
    const [hidden] = version === this.redactor.version ? [firstTry] : await this.#exchange(firstTry);
    return {
      startedAt,
      wait,
      receive,
      request: await this.request(this.toRecorded.request(hidden)),
      response,
      conversation,
    };
  }

  async request(request: PlainRequest): Promise<RecordedRequest> {
    const {body} = request;
    return {...request, body: Buffer.isBuffer(body) ? body : await this.bodies.put(body)};
  }

  async response(
    whole: WholeResponse,
    hide: (parts: ResponseParts) => Promise<ResponseParts>,
  ): Promise<RecordedResponse> {
    const complete = await plainBodyOf(whole, this.maxBodySize);
    let plain = complete ?? (await plainStartOf(whole, this.maxBodySize));
    if (!plain) this.metUnreadableBody ||= !isText(whole) || !codingsOf(whole.headers).every(canDecode);
    if (plain && whole.open) plain = await withoutUnfinishedEnd(plain, whole.headers, this.redactor);
    const applied: Edit[] = [];
    const {statusText, trailers} = whole;
    const parts = {statusText, headers: whole.headers, trailers, body: (plain ?? whole).body, applied};
    const hidden = await hide(parts);
    let chunks = (plain ?? whole).chunks;
    chunks &&= moveChunks(chunks, applied);
    const redacted =
      whole.redacted ||
      (['statusText', 'headers', 'trailers', 'body'] as const).some(part => hidden[part] !== parts[part]);
    const translator = this.toRecorded.answer(whole.headers);
    const translated = translator ? await retouched({...hidden, chunks}, translator) : {...hidden, chunks};
    let {headers, body} = translated;
    ({chunks} = translated);
    let encoded = plain === undefined;
    if (body !== parts.body) {
      // Both would tell about the secret, and neither holds any more.
      headers = correctLength(
        headers.filter(name => !isChecksumHeader(name)),
        body.length,
      );
    } else if (whole.encoded && (!complete || dependsOnWireBytes(whole))) {
      [body, chunks, encoded] = [whole.body, whole.chunks, true];
    }
    const {status, httpVersion, open} = whole;
    return {
      status,
      statusText: hidden.statusText,
      httpVersion,
      headers,
      trailers: translated.trailers,
      body: await this.#place(body, headers),
      encoded,
      redacted,
      chunks,
      open,
    };
  }

  #exchange(request: PlainRequest): ReturnType<Redactor['exchange']> {
    const onUnreadable = (): void => void (this.metUnreadableBody = true);
    return this.redactor.exchange(request, {maxBodySize: this.maxBodySize, onUnreadable});
  }

  /** Twice over, since a later message may name what an earlier one held. */
  async #conversation(
    events: WebSocketEvent[],
    handshake: PlainRequest,
    place: string,
  ): Promise<WebSocketEvent[]> {
    const hidden = await hiddenMessages(events, handshake, request => this.#exchange(request), place);
    const asRecorded = (event: WebSocketEvent): WebSocketEvent => ({
      ...event,
      data: event.fromClient
        ? this.toRecorded.request(asRequest(handshake, event)).body
        : (this.toRecorded.answer(headersOfMessage(event.binary))?.buffer(event.data) ?? event.data),
    });
    return withoutFoundValues(hidden.map(asRecorded), this.redactor);
  }

  #place(body: WholeBody, headers: HeaderList): RecordedBody | Promise<RecordedBody> {
    const inline = Buffer.isBuffer(body) && (body.length <= INLINE_BINARY_LIMIT || asText(body, headers));
    return inline ? body : this.bodies.put(body);
  }
}

/** Undefined if it cannot be decoded. */
async function plainBodyOf(whole: WholeResponse, maxBodySize: number): Promise<Chunked | undefined> {
  const {body, chunks, headers, encoded, open} = whole;
  if (encoded) return decodeChunked(whole, codingsOf(headers), {open, maxBodySize});
  if (!announcesCompressedMessages(headers)) return whole;
  const applied: Resizing[] = [];
  const plain = await inflateMessages(body, maxBodySize, applied);
  return {body: plain, chunks: chunks && moveChunks(chunks, applied)};
}

const isText = ({body, headers}: WholeResponse): boolean => Buffer.isBuffer(body) && !!asText(body, headers);

/** Some servers flush their compressor and never finish it. Clients read what is there, secrets included. */
async function plainStartOf(whole: WholeResponse, maxBodySize: number): Promise<Chunked | undefined> {
  if (whole.open || whole.status === 206 || isText(whole)) return undefined;
  const plain = await plainBodyOf({...whole, open: true}, maxBodySize);
  return plain?.body.length ? plain : undefined;
}

/** Compressing again gives other bytes, which would break a checksum, a range, or an archive's digest. */
function dependsOnWireBytes({status, headers, open}: WholeResponse): boolean {
  if (open) return false;
  const isArchive = /octet-stream|gzip|tar$|compress/.test(mediaTypeOf(headers));
  return status === 206 || isArchive || headers.filter(isChecksumHeader).size > 0;
}
