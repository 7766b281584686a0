import type {Snapshot} from '../../matching/snapshot';
import {isCut, isFailure} from '../../matching/statuses';
import {EMPTY, type WholeBody} from '../../message/body';
import {type Chunk, type Chunked, decodeChunked, encodeChunked} from '../../message/chunks';
import {accepts, canEncode, codingsOf, negotiate} from '../../message/codings';
import {correctLength, endToEnd, endToEndWithUpgrade, isChecksumHeader} from '../../message/headers';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import {hasBody, type ProxyResponse} from '../../message/response';
import type {Client, Transit} from '../../pipeline/exchange';
import {editHeaders, editText, type Redactor} from '../../redaction';
import type {LargeBodies} from '../../store/large-bodies';
import {monotonicNow, now} from '../../support/clock';
import {lazy, lazyModule} from '../../support/lazy';
import {replayFailure, thenCut} from '../failures';
import {mayBeSearchable, mayHoldLifetimes} from './lifetimes/hints';
import type * as LifetimesModule from './lifetimes/lifetimes';
import {withoutWait} from './no-waits';
import {play, playChanging, type Script, waitUntil} from './pacing';
import {type AnswerParts, type Echo, type Retouch, retouched} from './retouch';
import type {Gate} from './waiting';

const lifetimesModule = lazyModule<typeof LifetimesModule>(`${__dirname}/lifetimes/lifetimes`);

export type Timing = 'instant' | 'no-waits' | 'recorded';

interface Prepared {
  response: ProxyResponse & {body: WholeBody};
  chunks?: Chunk[];
  /** Of the secrets that were known. */
  version: number;
  /** When a cookie or a token in it comes close to lapsing. */
  holdsUntil: number;
}

/** Turns snapshots into responses, and remembers them for as long as the store does the snapshot. */
export class Replayer {
  readonly #prepared = new WeakMap<Snapshot, Map<string | undefined, Prepared>>();
  readonly #lifetimes: () => LifetimesModule.Lifetimes;

  constructor(
    private readonly bodies: LargeBodies,
    private readonly redactor: Redactor,
    private readonly timing: Timing,
    signing: Pick<LifetimesModule.LifetimesNeeds, 'keyFolder' | 'warn'>,
  ) {
    const needs = {...signing, redactor, startedAt: now()};
    this.#lifetimes = lazy(() => new (lifetimesModule().Lifetimes)(needs));
  }

  /** `echo` puts this run's generated values in the place of the recorded ones. */
  respond(
    snapshot: Snapshot,
    {request, client}: Transit,
    gate?: Gate,
    echo?: Echo,
  ): ProxyResponse | Promise<ProxyResponse> {
    const acceptEncoding = request.headers.get('accept-encoding');
    if (gate && echo)
      return this.#perform(snapshot, this.#following(snapshot, acceptEncoding, echo), client, gate);
    const generated = echo?.();
    const known = generated ? undefined : this.#prepared.get(snapshot)?.get(acceptEncoding);
    const holds =
      known &&
      (!snapshot.response.redacted || known.version === this.redactor.version) &&
      (known.holdsUntil === Infinity || now() < known.holdsUntil);
    if (holds && !gate && this.timing !== 'recorded' && !known.chunks && !snapshot.response.open)
      return known.response;
    const prepared = holds ? known : this.#prepare(snapshot, acceptEncoding, generated);
    return this.#perform(snapshot, () => prepared, client, gate);
  }

  /** The write that an answer waits for may bring a value that the answer gives back. */
  #following(snapshot: Snapshot, acceptEncoding: string | undefined, echo: Echo): () => Promise<Prepared> {
    let last: {generated?: Retouch; prepared: Promise<Prepared>} | undefined;
    return () => {
      const generated = echo();
      if (!last || last.generated !== generated)
        last = {generated, prepared: this.#prepare(snapshot, acceptEncoding, generated)};
      return last.prepared;
    };
  }

  async #perform(
    snapshot: Snapshot,
    prepared: () => Prepared | Promise<Prepared>,
    client: Client,
    gate?: Gate,
  ): Promise<ProxyResponse> {
    const paced = this.timing === 'recorded';
    const start = monotonicNow();
    if (gate) await gate(-1);
    const {response, chunks} = await prepared();
    const {open = false} = snapshot.response;
    const cut = isCut(snapshot.response);
    if (isFailure(snapshot.response) && !cut) return replayFailure(snapshot, client, paced);
    if (paced) await waitUntil(start, snapshot.wait, client.left);
    // A stream with nothing in it may still have ended only after a write.
    const isHeld = gate !== undefined && isStreamType(mediaTypeOf(response.headers));
    if (!chunks && !open && !isHeld && (!paced || response.body.length === 0)) return response;
    const whole = [{end: response.body.length, at: snapshot.receive}];
    const how = {paced, endsAt: snapshot.receive, open: open && !cut, left: client.left, gate};
    const mayChange = gate && Buffer.isBuffer(response.body) && !response.headers.has('content-length');
    const latest = async (): Promise<Script> => {
      const {
        response: {body},
        chunks: ends = [{end: body.length, at: snapshot.receive}],
      } = await prepared();
      return {body: body as Buffer, chunks: ends};
    };
    const body = mayChange ? playChanging(latest, how) : play(response.body, chunks ?? whole, how);
    return cut
      ? {...response, headers: response.headers.clone().delete('x-hcp-error'), body: thenCut(body, snapshot)}
      : {...response, body};
  }

  /** The stored answer as this run is to get it. It is still encoded only if nothing in its body had to change. */
  async #partsOf(
    snapshot: Snapshot,
    generated?: Retouch,
  ): Promise<AnswerParts & {encoded: boolean; holdsUntil?: number}> {
    const {redactor} = this;
    const {headers, trailers, chunks, encoded, open, redacted, status, body: stored} = snapshot.response;
    const body: WholeBody = Buffer.isBuffer(stored) ? stored : await this.bodies.open(stored, snapshot.file);
    const revealing: Retouch = {
      header: (_name, value) => editText(value, redactor.revealToClient),
      body: () => redactor.revealToClient,
    };
    const reveal = async (parts: AnswerParts): Promise<AnswerParts> =>
      redacted ? retouched(parts, revealing) : parts;

    const isDecodable = (generated || redacted || mayBeSearchable(snapshot)) && status !== 206;
    const plain = encoded
      ? isDecodable && (await decodeChunked({body, chunks}, codingsOf(headers), {open}))
      : {body, chunks};
    const recorded: AnswerParts = {headers, trailers, ...(plain || {body: EMPTY})};
    redactor.noteAnswer(recorded);
    const current = generated ? await retouched(recorded, generated) : recorded;
    const parts = mayHoldLifetimes(snapshot, current)
      ? await this.#lifetimes().renew(snapshot, recorded, current, reveal)
      : await reveal(current);
    const staysEncoded = encoded && (!plain || parts.body === plain.body);
    return staysEncoded ? {...parts, body, chunks, encoded} : {...parts, encoded: false};
  }

  async #prepare(
    snapshot: Snapshot,
    acceptEncoding: string | undefined,
    generated?: Retouch,
  ): Promise<Prepared> {
    const {redactor} = this;
    const {version} = redactor;
    const {status, httpVersion, open, body: stored} = snapshot.response;
    const {trailers, encoded, holdsUntil = Infinity, ...parts} = await this.#partsOf(snapshot, generated);
    let {headers, body, chunks} = parts;
    const statusText = editText(snapshot.response.statusText, redactor.reveal);
    headers = (status === 101 ? endToEndWithUpgrade : endToEnd)(headers);
    if (this.timing === 'no-waits') headers = editHeaders(headers, withoutWait);

    const recorded = body.length === 0 && !chunks ? [] : codingsOf(headers);
    // Whoever asks as the recorded client did gets what it got, even from a backend that ignores the header.
    const suits =
      acceptEncoding === snapshot.request.headers.get('accept-encoding') ||
      recorded.every(coding => accepts(acceptEncoding, coding));
    let plain: Chunked | undefined = {body, chunks};
    if (encoded) plain = suits || status === 206 ? undefined : await decodeChunked(plain, recorded, {open});
    if (plain) {
      const codings = suits && recorded.every(canEncode) ? recorded : negotiate(acceptEncoding, recorded);
      ({body, chunks} = await encodeChunked(plain, codings, open));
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
    const prepared = {response, chunks, version, holdsUntil};
    if (!generated && Buffer.isBuffer(stored) && !isFailure(snapshot.response)) {
      const known = this.#prepared.get(snapshot) ?? new Map<string | undefined, Prepared>();
      if (known.size < 8 || known.has(acceptEncoding))
        this.#prepared.set(snapshot, known.set(acceptEncoding, prepared));
    }
    return prepared;
  }
}
