import type {Drift} from '../../matching/drift/finding';
import {isCorrelationHeader} from '../../matching/generated/echoed-headers';
import {passingTextOf} from '../../matching/generated/value';
import type {Key} from '../../matching/key';
import type {Snapshot} from '../../matching/snapshot';
import {hasFinalHead, isFailure, isProvisional} from '../../matching/statuses';
import type {Variants} from '../../matching/variants';
import {ignore} from '../../message/body';
import {accepts, codingsOf} from '../../message/codings';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import type {ProxyRequest} from '../../message/request';
import type {ProxyResponse} from '../../message/response';
import type {Transit} from '../../pipeline/exchange';
import type {Outcome} from '../../pipeline/report';
import {placeholdersIn, type Redactor} from '../../redaction';
import type {SnapshotStore} from '../../store/snapshot-store';
import {monotonicNow, now} from '../../support/clock';
import {asError, codeOf} from '../../support/errors';
import {clearTimeout, setTimeout} from '../../support/timers';
import type {LastAnswer, Track} from '../../timeline/track';
import type {Turn} from '../../timeline/turn';
import {forwardedInPart, sentPlaceholder} from '../../timeline/warnings';
import type {Upstream} from '../../upstream/upstream';
import {bindPassing, translatorToRecorded} from '../echoes';
import type {Expiry} from '../expiry';
import {asCut, responseForFailure, responseForSilence} from '../failures';
import type {KeyedRequest} from '../keyed-request';
import type {ModeRules} from '../modes';
import type {Watch} from '../scenarios/watch';
import {withBodyHeld} from './held-body';
import {type Capture, Recording} from './recording';
import {type Objection, Safeguard} from './safeguard';
import type {SnapshotWriter} from './snapshot-writer';
import type {RecordingTarget} from './target';

/** How long `stop()` waits for answers that are already arriving. */
const STOP_GRACE_MS = 200;

const MAKE_ROOM = 'Make room on the disk, and run again.';
const ALLOW_WRITING = 'Make the folder writable, or set HCP_MODE=replay.';
const DISK_ADVICE: Record<string, string | undefined> = {
  ENOSPC: MAKE_ROOM,
  EDQUOT: MAKE_ROOM,
  EFBIG: MAKE_ROOM,
  EACCES: ALLOW_WRITING,
  EPERM: ALLOW_WRITING,
  EROFS: ALLOW_WRITING,
};

/** Takes over a backend call that is already under way. From then on, only `signal` ends it. */
export type StartedCall = (signal: AbortSignal) => Promise<ProxyResponse>;

interface Flight {
  recording: Recording;
  request: ProxyRequest;
  key: Key;
  file: string;
}

interface Needs {
  store: SnapshotStore;
  variants: Variants;
  redactor: Redactor;
  upstream: Upstream;
  writer: SnapshotWriter;
  expiry: Expiry;
  mode: ModeRules;
  maxBodySize: number;
  timeout: number;
  warn: (message: string) => void;
  noteDrift: (drift: Drift[]) => void;
}

/** Asks the backend, shares the call where the timeline allows that, and stores the answer. */
export class Recorder {
  /** Half an answer is no snapshot. But once a retry is stored, a replay must fail before it too. */
  readonly #cuts = new WeakMap<Track, (() => Promise<void>)[]>();
  readonly #flights = new Map<LastAnswer, Flight>();

  readonly safeguard: Safeguard;

  constructor(private readonly needs: Needs) {
    this.safeguard = new Safeguard(needs.mode, needs.timeout);
  }

  /** Notes in the timeline that the backend is asked. A new entry joins those of its key, whatever their file is called. */
  begin({scope, key}: KeyedRequest, turn: Turn, sibling?: Snapshot, watch?: Watch): RecordingTarget {
    // Until an older entry turns out to have the same answer, they stand for themselves.
    for (const value of key.values)
      if (value.isDropped && key.kind !== 'read') scope.bindings.bind(value, value);
    const kin = turn.choice?.entry ?? sibling;
    const isOwnFile = kin?.key.id === key.id && kin.file.endsWith('.har');
    const call = scope.timeline.ask(turn);
    call.onEnd = () => watch?.end();
    return {file: isOwnFile ? kin.file : this.needs.store.fileOf(scope.folder, key), call, watch};
  }

  /** With `started`, the backend has the request already. */
  async record(keyed: KeyedRequest, target: RecordingTarget, started?: StartedCall): Promise<ProxyResponse> {
    const {transit} = keyed;
    const {request, client} = transit;
    const {file, call} = target;
    transit.file = file;
    transit.outcome = this.outcomeFor(target);
    const recording = this.#start(keyed, target, started);
    call.take.progress = () => recording.progress;
    this.#flights.set(call.lastAnswer, {request, key: keyed.key, recording, file});
    void recording.done.then(() => {
      this.#flights.delete(call.lastAnswer);
      call.end();
    });
    return recording.respond(client, recording.hold(client));
  }

  /**
   * The answer of a call that is under way, unless that fails or is not for this request too. One that may give
   * back the other request's id has to be `stored` first, and replayed.
   */
  async join({repeats, question}: Turn, transit: Transit): Promise<ProxyResponse | 'stored' | undefined> {
    const {request, client} = transit;
    const flight = this.#flights.get(repeats!);
    if (!flight || request.upgrade) return undefined;
    const {recording} = flight;
    if (!recording.joinable) return undefined;
    const release = recording.hold(client);
    const head = await recording.head.catch(ignore);
    const mayBeShared = head && (hasFinalHead(head) || question.sequence === false);
    if (!mayBeShared || !this.#alsoAnswers(head, flight.request, request)) {
      release();
      return undefined;
    }
    const isOwn = ([name, value]: [string, string]): boolean =>
      isCorrelationHeader(name.toLowerCase()) && flight.request.headers.get(name.toLowerCase()) !== value;
    if (
      [...request.headers].some(isOwn) ||
      passingTextOf(question.key.values) !== passingTextOf(flight.key.values)
    ) {
      release();
      if (isStreamType(mediaTypeOf(head.headers))) return undefined;
      await recording.done;
      return 'stored';
    }
    transit.file = flight.file;
    transit.outcome = 'hit';
    return recording.respond(client, release);
  }

  async close(): Promise<void> {
    const recordings = [...this.#flights.values()].map(({recording}) => recording);
    const deadline = setTimeout(() => recordings.forEach(recording => recording.giveUp()), STOP_GRACE_MS);
    await Promise.all(recordings.map(recording => recording.done));
    clearTimeout(deadline);
    await this.needs.writer.close([]);
  }

  #alsoAnswers(head: ProxyResponse, first: ProxyRequest, {method, headers}: ProxyRequest): boolean {
    const {variants} = this.needs;
    const acceptEncoding = headers.get('accept-encoding');
    return (
      (acceptEncoding === first.headers.get('accept-encoding') ||
        codingsOf(head.headers).every(coding => accepts(acceptEncoding, coding))) &&
      variants
        .dependencies(method, head)
        .every(name => variants.live(headers, name) === variants.live(first.headers, name))
    );
  }

  outcomeFor({call}: RecordingTarget): Outcome {
    if (!this.needs.mode.stores) return 'forwarded';
    return call.take.previous ? 'refreshed' : 'recorded';
  }

  /** Never rejects: the client gets its answer even if that cannot be stored. */
  async save(keyed: KeyedRequest, target: RecordingTarget, capture: Capture): Promise<void> {
    const {transit, scope, key, order, distances} = keyed;
    const {bindings} = scope;
    const {request} = transit;
    const {watch} = target;
    for (const saveCut of this.#cuts.get(target.call.track)?.splice(0) ?? []) await saveCut();
    if (capture.open && this.#keepsPrevious(target, capture)) {
      transit.outcome = 'forwarded';
      const kept = target.call.take.previous!;
      watch?.recording?.confirm(kept);
      if (watch?.recording) watch.stored(kept, kept.response);
      return;
    }
    try {
      const written = await this.needs.writer.write({
        request,
        scope: scope.folder,
        key,
        file: target.file,
        take: target.call.take,
        capture,
        order,
        distances,
        within: watch?.recording,
        isPartial: watch?.doubt?.isSure,
        issuedTimes: key.values.flatMap(({life, text, isDropped}) =>
          life === 'time' && isDropped && bindings.heard.has(text) ? text : [],
        ),
        toRecorded: {
          request: sent => bindings.asRecorded(sent),
          answer: headers => translatorToRecorded(keyed, headers),
        },
      });
      bindings.heard.note(written.made);
      bindPassing(keyed, written.kept);
      transit.file = written.file;
      this.needs.noteDrift(written.drift);
      if (!this.needs.mode.stores && !written.wasCompared) {
        transit.file = undefined;
        return this.needs.warn(`${this.needs.redactor.label(request)} has no snapshot to verify.`);
      }
      this.needs.store.usedFiles.add(written.file);
      this.needs.expiry.noteFetched(written.ref);
      watch?.stored(written, capture.response);
    } catch (error) {
      this.#noteLoss(transit, target, asError(error));
    }
  }

  /** Whether what a client saw before it left is worth less than the snapshot that it would replace. */
  #keepsPrevious({call, file}: RecordingTarget, {response}: Capture): boolean {
    const {previous} = call.take;
    if (!previous || isProvisional(previous.response)) return false;
    if (!isStreamType(mediaTypeOf(response.headers))) return true;
    if (previous.response.open || !this.needs.mode.fallsBack) return false;
    this.needs.warn(
      `Kept the expired ${file}, as it has the end of a stream that this client left early. HCP_MODE=record replaces it.`,
    );
    return true;
  }

  #noteLoss(transit: Transit, {file, watch}: RecordingTarget, cause: Error): void {
    watch?.spoil();
    transit.outcome = 'forwarded';
    const advice = DISK_ADVICE[codeOf(cause) ?? ''];
    this.needs.warn(`Could not write ${file}: ${cause.message}${advice ? `. ${advice}` : ''}`);
  }

  /** Only where there is no answer to lose, or to fall back on. */
  #mayRememberFailure({call: {take, fallback}}: RecordingTarget): boolean {
    const {mode} = this.needs;
    return (
      mode.stores && !(fallback && mode.fallsBack) && !(take.previous && !isFailure(take.previous.response))
    );
  }

  #start(keyed: KeyedRequest, target: RecordingTarget, started?: StartedCall): Recording {
    const {transit} = keyed;
    const {request} = transit;
    const {safeguard} = this;
    const startedAt = now();
    let connectedAt: number | undefined;
    let isTurnedDown = false;
    const silence = (): ProxyResponse | undefined => {
      // However soon a poll's last turn was left, a replay must not answer it with the turn before.
      if (target.call.take.followsAnswer) return responseForSilence(Infinity, 'connected');
      return connectedAt === undefined
        ? responseForSilence(now() - startedAt, 'connecting')
        : responseForSilence(monotonicNow() - connectedAt, 'connected');
    };
    const recording: Recording = new Recording({
      method: request.method,
      maxBodySize: this.needs.maxBodySize,
      fetch: async signal => {
        if (!started) safeguard.checkCaller(keyed, target);
        const sending = started
          ? started(signal)
          : this.needs.upstream.send(request, signal, () => (connectedAt = monotonicNow()));
        const head = sending.catch(async (error: unknown) => {
          const failure = recording.isGivenUp ? silence() : responseForFailure(error);
          if (failure && this.#mayRememberFailure(target)) {
            const timings = {startedAt, wait: Math.max(0, now() - startedAt), receive: 0};
            await this.save(keyed, target, {response: failure, body: failure.body as Buffer, ...timings});
          }
          throw error;
        });
        const holding = head.then(first => withBodyHeld(first, safeguard.standbyOf(target)));
        const [response, body] = await safeguard.inTime(keyed, target, holding);
        const objection = await safeguard.objectionTo(keyed, target, response, body);
        const mayFallBack = this.needs.mode.fallsBack && target.call.fallback !== undefined;
        if (objection?.prefersSnapshot && mayFallBack) throw new Error(objection.reason);
        isTurnedDown = this.#heed(keyed, target, objection);
        if (!isTurnedDown) this.#warnOfDoubt(keyed, target);
        return response;
      },
      save: async capture => {
        const {response, body} = capture;
        if (!isTurnedDown && target.watch?.doubt)
          isTurnedDown = this.#heed(
            keyed,
            target,
            await safeguard.objectionTo(keyed, target, response, body),
          );
        if (!isTurnedDown) await this.save(keyed, target, capture);
      },
      cut: capture => {
        if (isTurnedDown || !this.#mayRememberFailure(target)) return;
        const earlier = this.#cuts.get(target.call.track) ?? [];
        this.#cuts.set(target.call.track, [...earlier, () => this.save(keyed, target, asCut(capture))]);
      },
      lost: cause => this.#noteLoss(transit, target, cause),
    });
    return recording;
  }

  /** True if there is an objection. */
  #heed({transit}: KeyedRequest, {watch}: RecordingTarget, objection?: Objection): boolean {
    if (!objection) return false;
    transit.outcome = 'forwarded';
    watch?.spoil();
    this.needs.warn(`${this.needs.redactor.label(transit.request)} is not recorded: ${objection.reason}`);
    return true;
  }

  #warnOfDoubt({transit: {request}}: KeyedRequest, {watch, file}: RecordingTarget): void {
    const hasPlaceholder = watch?.sendsPlaceholder ?? placeholdersIn(request).length > 0;
    const text = watch?.doubt?.isSure
      ? forwardedInPart(watch.doubt.after, hasPlaceholder)
      : hasPlaceholder && sentPlaceholder(file);
    if (text) this.needs.warn(`${this.needs.redactor.label(request)} ${text}`);
  }
}
