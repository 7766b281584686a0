import type {WholeBody} from '../message/body';
import {accepts, canEncode, codingsOf, decodeWhole, encode, negotiate} from '../message/codings';
import {correctLength, endToEnd} from '../message/headers';
import type {ProxyRequest} from '../message/request';
import {hasBody, type ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {LargeBodies} from './large-bodies';
import type {Snapshot} from './store';

export const isChecksumHeader = (name: string): boolean =>
  /(^|-)(digest|md5|checksum|crc\d+c?|sha\d+)(-|$)|^x-goog-hash$/.test(name);

/** Turns snapshots into responses, and remembers them for as long as the store does the snapshot. */
export class Replayer {
  readonly #prepared = new WeakMap<Snapshot, Map<string | undefined, ProxyResponse>>();

  constructor(private readonly bodies: LargeBodies) {}

  respond(snapshot: Snapshot, request: ProxyRequest): ProxyResponse | Promise<ProxyResponse> {
    const acceptEncoding = request.headers.get('accept-encoding');
    return this.#prepared.get(snapshot)?.get(acceptEncoding) ?? this.#prepare(snapshot, acceptEncoding);
  }

  async #prepare(snapshot: Snapshot, acceptEncoding: string | undefined): Promise<ProxyResponse> {
    const {status, statusText, httpVersion, trailers, body: stored} = snapshot.response;
    let headers = endToEnd(snapshot.response.headers);
    let body: WholeBody = Buffer.isBuffer(stored) ? stored : await this.bodies.open(stored, snapshot.file);

    const recorded = body.length === 0 ? [] : codingsOf(headers);
    // Whoever asks as the recorded client did gets what it got, even from a backend that ignores the header.
    const suits =
      acceptEncoding === snapshot.request.headers.get('accept-encoding') ||
      recorded.every(coding => accepts(acceptEncoding, coding));
    let plain: WholeBody | undefined = body;
    if (snapshot.response.encoded)
      plain = suits || status === 206 ? undefined : await decodeWhole(body, recorded);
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
      const known = this.#prepared.get(snapshot) ?? new Map<string | undefined, ProxyResponse>();
      if (known.size < 8) this.#prepared.set(snapshot, known.set(acceptEncoding, response));
    }
    return response;
  }
}
