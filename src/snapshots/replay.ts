import type {WholeBody} from '../message/body';
import {accepts, canEncode, codingsOf, decodeWhole, encode, negotiate} from '../message/codings';
import {correctLength, endToEnd} from '../message/headers';
import type {ProxyRequest} from '../message/request';
import {hasBody, type ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {LargeBodies} from './large-bodies';
import {editText} from './redaction/edits';
import {editContent, type Redactor} from './redaction/redactor';
import type {Snapshot} from './store';

export const isChecksumHeader = (name: string): boolean =>
  /(^|-)(digest|md5|checksum|crc\d+c?|sha\d+)(-|$)|^x-goog-hash$/.test(name);

/** Turns snapshots into responses, and remembers them for as long as the store does the snapshot. */
export class Replayer {
  readonly #prepared = new WeakMap<
    Snapshot,
    Map<string | undefined, {response: ProxyResponse; version: number}>
  >();

  constructor(
    private readonly bodies: LargeBodies,
    private readonly redactor: Redactor,
  ) {}

  respond(snapshot: Snapshot, request: ProxyRequest): ProxyResponse | Promise<ProxyResponse> {
    const acceptEncoding = request.headers.get('accept-encoding');
    const known = this.#prepared.get(snapshot)?.get(acceptEncoding);
    const holds = known && (!snapshot.response.redacted || known.version === this.redactor.version);
    return holds ? known.response : this.#prepare(snapshot, acceptEncoding);
  }

  async #prepare(snapshot: Snapshot, acceptEncoding: string | undefined): Promise<ProxyResponse> {
    const {redactor} = this;
    const {version} = redactor;
    const {status, httpVersion, encoded, body: stored} = snapshot.response;
    let {statusText, headers, trailers} = snapshot.response;
    let body: WholeBody = Buffer.isBuffer(stored) ? stored : await this.bodies.open(stored, snapshot.file);

    if (snapshot.response.redacted && redactor.knowsSecrets) {
      statusText = editText(statusText, redactor.reveal);
      [headers, trailers] = [redactor.revealHeaders(headers), redactor.revealHeaders(trailers)];
      if (!encoded) body = await editContent(body, () => redactor.reveal);
    }
    headers = endToEnd(headers);

    const recorded = body.length === 0 ? [] : codingsOf(headers);
    // Whoever asks as the recorded client did gets what it got, even from a backend that ignores the header.
    const suits =
      acceptEncoding === snapshot.request.headers.get('accept-encoding') ||
      recorded.every(coding => accepts(acceptEncoding, coding));
    let plain: WholeBody | undefined = body;
    if (encoded) plain = suits || status === 206 ? undefined : await decodeWhole(body, recorded);
    if (plain) {
      const codings = suits && recorded.every(canEncode) ? recorded : negotiate(acceptEncoding, recorded);
      body = await readWhole(encode(plain, codings));
      if (codings !== recorded) {
        headers = headers.filter(name => !isChecksumHeader(name));
        if (codings.length > 0) headers.set('content-encoding', codings.join(', '));
        else headers.delete('content-encoding');
      }
    }
    if (hasBody(snapshot.request.method, status)) correctLength(headers, body.length);

    const response = {
      status,
      statusText,
      httpVersion,
      headers,
      body,
      trailers: trailers.size > 0 ? () => trailers : undefined,
    };
    if (Buffer.isBuffer(stored)) {
      const known = this.#prepared.get(snapshot) ?? new Map();
      if (known.size < 8) this.#prepared.set(snapshot, known.set(acceptEncoding, {response, version}));
    }
    return response;
  }
}
