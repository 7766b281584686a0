import {asError, codeOf} from '../../support/errors';
import type {Transit} from '../../pipeline/exchange';
import {ignore} from '../../message/body';
import {accepts, codingsOf} from '../../message/codings';
import {isStreamType, mediaTypeOf} from '../../message/media-type';
import type {ProxyRequest} from '../../message/request';
import type {ProxyResponse} from '../../message/response';
import {MEMORY_LIMIT, readWhole} from '../../message/spool';
import type {Outcome} from '../../pipeline/report';
import {hasFinalHead, isFailure, isOutage, isProvisional, isSuccess} from '../../matching/statuses';
import type {Call} from '../../timeline/call';
import type {LastAnswer, Track} from '../../timeline/track';
import type {Upstream} from '../../upstream/upstream';
import {asCut, responseForFailure, responseForSilence} from '../failures';
import type {Inquiry} from '../keyed-request';
import type {Library} from '../../wiring';
import type {StartedCall} from '../grpc/open-call';
import {type Capture, Recording} from './recording';
import {placeholdersIn} from '../../maintenance/stored-request';
import {SnapshotWriter} from './snapshot-writer';

/** How long `stop()` waits for answers that are already arriving. */
const STOP_GRACE_MS = 200;
const RECORD_AGAIN =
  'To record it, record the login again too: run once with HCP_MODE=record and the real credentials.';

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

/** A call that the timeline has ordered, and the file for its answer. */
export interface Slot {
  file: string;
  call: Call;
}

interface Flight {
  recording: Recording;
  request: ProxyRequest;
  file: string;
}

/** Asks the backend, shares the call where the timeline allows that, and stores the answer. */
export class Recorder {
  /** The refs of the entries that this run has fetched. */
  readonly renewed = new Set<string>();
  readonly #writer: SnapshotWriter;
  /** Half an answer is no snapshot. But once a retry is stored, a replay must fail before it too. */
  readonly #cuts = new WeakMap<Track, (() => Promise<void>)[]>();
  readonly #flights = new Map<LastAnswer, Flight>();

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
  ) {
    this.#writer = new SnapshotWriter(library);
  }

  /** With `started`, the backend has the request already. */
  async record(inquiry: Inquiry, slot: Slot, started?: StartedCall): Promise<ProxyResponse> {
    const {transit} = inquiry;
    const {request, client} = transit;
    const {file, call} = slot;
    transit.file = file;
    transit.outcome = this.outcomeFor(slot);
    const recording = this.#start(inquiry, slot, started);
    call.take.progress = () => recording.progress;
    this.#flights.set(call.lastAnswer, {request, recording, file});
    void recording.done.then(() => {
      this.#flights.delete(call.lastAnswer);
      call.end();
    });
    return recording.respond(client, recording.hold(client));
  }

  /** The answer of a call that is under way, unless that fails or is not for this request too. */
  async join(wanted: LastAnswer, transit: Transit): Promise<ProxyResponse | undefined> {
    const {request, client} = transit;
    const flight = this.#flights.get(wanted);
    if (!flight || request.upgrade) return undefined;
    const {recording} = flight;
    if (!recording.joinable) return undefined;
    const release = recording.hold(client);
    const head = await recording.head.catch(ignore);
    if (!head || !this.#alsoAnswers(head, flight.request, request)) {
      release();
      return undefined;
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
    await this.#writer.close(this.library.usedFiles);
  }

  #alsoAnswers(head: ProxyResponse, first: ProxyRequest, {method, headers}: ProxyRequest): boolean {
    const {variants, settings} = this.library;
    const acceptEncoding = headers.get('accept-encoding');
    return (
      (hasFinalHead(head) || settings.sequence === false) &&
      (acceptEncoding === first.headers.get('accept-encoding') ||
        codingsOf(head.headers).every(coding => accepts(acceptEncoding, coding))) &&
      variants
        .dependencies(method, head)
        .every(name => variants.live(headers, name) === variants.live(first.headers, name))
    );
  }

  outcomeFor({call}: Slot): Outcome {
    if (this.library.settings.mode === 'verify') return 'forwarded';
    return call.take.previous ? 'refreshed' : 'recorded';
  }

  /** Never rejects: the client gets its answer even if that cannot be stored. */
  async save({transit, scope, key}: Inquiry, slot: Slot, capture: Capture): Promise<void> {
    const {library} = this;
    const {request} = transit;
    for (const saveCut of this.#cuts.get(slot.call.track)?.splice(0) ?? []) await saveCut();
    if (capture.open && this.#keepsPrevious(slot, capture)) {
      transit.outcome = 'forwarded';
      return;
    }
    try {
      const written = await this.#writer.write({
        request,
        scope: scope.folder,
        key,
        file: slot.file,
        take: slot.call.take,
        capture,
      });
      transit.file = written.file;
      library.noteDrift(written.drift);
      if (library.settings.mode === 'verify' && !written.wasCompared) {
        transit.file = undefined;
        return library.warn(`${library.label(request)} has no snapshot to verify.`);
      }
      library.usedFiles.add(written.file);
      if (library.settings.mode === 'record') this.renewed.add(written.ref);
    } catch (error) {
      this.#noteLoss(transit, slot, asError(error));
    }
  }

  /** Whether what a client saw before it left is worth less than the snapshot that it would replace. */
  #keepsPrevious({call, file}: Slot, {response}: Capture): boolean {
    const {previous} = call.take;
    if (!previous || isProvisional(previous.response)) return false;
    if (!isStreamType(mediaTypeOf(response.headers))) return true;
    if (previous.response.open || this.library.settings.mode !== 'auto') return false;
    this.library.warn(
      `Kept the expired ${file}, as it has the end of a stream that this client left early. HCP_MODE=record replaces it.`,
    );
    return true;
  }

  #noteLoss(transit: Transit, {file}: Slot, cause: Error): void {
    transit.outcome = 'forwarded';
    const advice = DISK_ADVICE[codeOf(cause) ?? ''];
    this.library.warn(`Could not write ${file}: ${cause.message}${advice ? `. ${advice}` : ''}`);
  }

  /** Only where there is no answer to lose, or to fall back on. */
  #mayRememberFailure({call: {take, fallback}}: Slot): boolean {
    const {mode} = this.library.settings;
    return (
      mode !== 'verify' &&
      !(fallback && mode === 'auto') &&
      !(take.previous && !isFailure(take.previous.response))
    );
  }

  #start(inquiry: Inquiry, slot: Slot, started?: StartedCall): Recording {
    const {transit} = inquiry;
    const {request} = transit;
    const hasFallback = slot.call.take.previous !== undefined && this.library.settings.mode === 'auto';
    const startedAt = Date.now();
    let connectedAt: number | undefined;
    let objection: string | undefined;
    const silence = (): ProxyResponse | undefined => {
      // However soon a poll's last turn was left, a replay must not answer it with the turn before.
      if (slot.call.take.followsAnswer) return responseForSilence(Infinity, 'connected');
      return connectedAt === undefined
        ? responseForSilence(Date.now() - startedAt, 'connecting')
        : responseForSilence(performance.now() - connectedAt, 'connected');
    };
    const recording: Recording = new Recording({
      method: request.method,
      maxBodySize: this.library.settings.maxBodySize,
      fetch: async signal => {
        const sending = started
          ? started(signal)
          : this.upstream.send(request, signal, () => (connectedAt = performance.now()));
        const response = await sending.catch(async (error: unknown) => {
          const failure = recording.isGivenUp ? silence() : responseForFailure(error);
          if (failure && this.#mayRememberFailure(slot)) {
            const timings = {startedAt, wait: Math.max(0, Date.now() - startedAt), receive: 0};
            await this.save(inquiry, slot, {response: failure, body: failure.body as Buffer, ...timings});
          }
          throw error;
        });
        objection = this.#objectionTo(response, request, slot);
        if (objection && hasFallback) throw new Error(objection);
        if (objection) {
          transit.outcome = 'forwarded';
          this.library.warn(`${this.library.label(request)} is not recorded: ${objection}`);
        }
        // Once the head has gone out, it is too late to fall back on the old snapshot.
        const isHeld = hasFallback && Number(response.headers.get('content-length')) <= MEMORY_LIMIT;
        return isHeld ? {...response, body: await readWhole(response.body)} : response;
      },
      save: async capture => (objection ? undefined : this.save(inquiry, slot, capture)),
      cut: capture => {
        if (objection || !this.#mayRememberFailure(slot)) return;
        const earlier = this.#cuts.get(slot.call.track) ?? [];
        this.#cuts.set(slot.call.track, [...earlier, () => this.save(inquiry, slot, asCut(capture))]);
      },
      lost: cause => this.#noteLoss(transit, slot, cause),
    });
    return recording;
  }

  /** Why an answer must not be stored, if there is a reason. */
  #objectionTo(response: ProxyResponse, request: ProxyRequest, {call, file}: Slot): string | undefined {
    const {previous} = call.take;
    const {library} = this;
    const {status} = response;
    if (placeholdersIn(request).length > 0) {
      const sent = 'went to the backend with a placeholder from a replayed snapshot, not a real credential';
      if (status === 401 || status === 403) return `it ${sent}, and got ${status}. ${RECORD_AGAIN}`;
      library.warn(
        `${library.label(request)} ${sent}. Check ${file}, or record afresh with HCP_MODE=record.`,
      );
    }
    const wouldLose = previous && isSuccess(previous.response) && library.settings.mode !== 'verify';
    return wouldLose && isOutage(response)
      ? `it answered ${status}, so the older success is kept.`
      : undefined;
  }
}
