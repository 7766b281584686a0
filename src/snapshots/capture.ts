import type {Entry, RecordedBody, RecordedRequest, RecordedResponse} from '../har/entry';
import type {WholeBody} from '../message/body';
import {codingsOf, decodeWhole} from '../message/codings';
import {correctLength, HeaderList} from '../message/headers';
import {asText, mediaTypeOf} from '../message/media-type';
import type {ProxyRequest} from '../message/request';
import type {LargeBodies} from './large-bodies';
import {plainRequest} from './matching/identifier';
import type {Capture} from './recording';
import type {PlainRequest, Redactor, ResponseParts} from './redaction/redactor';
import {isChecksumHeader} from './replay';

const INLINE_BINARY_LIMIT = 256 * 1024;

/** A response whose body is as on the wire, or else plain. */
export type WholeResponse = Omit<RecordedResponse, 'body'> & {body: WholeBody};

/** Turns finished backend calls into entries that are safe to store. */
export class EntryMaker {
  constructor(
    private readonly redactor: Redactor,
    private readonly bodies: LargeBodies,
  ) {}

  /** `place` names where the entry will stand, which the placeholders of new tokens are derived from. */
  async make(request: ProxyRequest, capture: Capture, place: string): Promise<Entry> {
    const {startedAt, wait, receive, body} = capture;
    const {status, statusText, httpVersion, headers, trailers} = capture.response;
    const [firstTry, hideResponse] = await this.redactor.exchange(await plainRequest(request));
    const {version} = this.redactor;
    const encoded = body.length > 0 && codingsOf(headers).length > 0;
    const wire = {
      status,
      statusText,
      httpVersion,
      headers,
      trailers: trailers?.() ?? new HeaderList(),
      body,
      encoded,
    };
    const response = await this.response({...wire, redacted: false}, parts => hideResponse(parts, place));
    // The answer may name a credential that the request held unnamed.
    const [hidden] = version === this.redactor.version ? [firstTry] : await this.redactor.exchange(firstTry);
    return {startedAt, wait, receive, request: await this.request(hidden), response};
  }

  async request(request: PlainRequest): Promise<RecordedRequest> {
    const {body} = request;
    return {...request, body: Buffer.isBuffer(body) ? body : await this.bodies.put(body)};
  }

  async response(
    whole: WholeResponse,
    hide: (parts: ResponseParts) => Promise<ResponseParts>,
  ): Promise<RecordedResponse> {
    const plain = whole.encoded ? await decodeWhole(whole.body, codingsOf(whole.headers)) : whole.body;
    const parts = {...whole, body: plain ?? whole.body};
    const hidden = await hide(parts);
    const redacted =
      whole.redacted ||
      (['statusText', 'headers', 'trailers', 'body'] as const).some(part => hidden[part] !== parts[part]);
    let {headers, body} = hidden;
    let encoded = plain === undefined;
    if (body !== parts.body) {
      // Both would tell about the secret, and neither holds any more.
      headers = correctLength(
        headers.filter(name => !isChecksumHeader(name)),
        body.length,
      );
    } else if (whole.encoded && dependsOnWireBytes(whole)) {
      [body, encoded] = [whole.body, true];
    }
    return {...whole, ...hidden, headers, body: await this.#place(body, headers), encoded, redacted};
  }

  #place(body: WholeBody, headers: HeaderList): RecordedBody | Promise<RecordedBody> {
    const inline = Buffer.isBuffer(body) && (body.length <= INLINE_BINARY_LIMIT || asText(body, headers));
    return inline ? body : this.bodies.put(body);
  }
}

/** Compressing again gives other bytes, which would break a checksum, a range, or an archive's digest. */
function dependsOnWireBytes({status, headers}: WholeResponse): boolean {
  const isArchive = /octet-stream|gzip|tar$|compress/.test(mediaTypeOf(headers));
  return status === 206 || isArchive || headers.filter(isChecksumHeader).size > 0;
}
