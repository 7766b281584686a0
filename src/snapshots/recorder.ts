import {asError, codeOf} from '../errors';
import type {Transit} from '../exchange';
import {accepts, codingsOf} from '../message/codings';
import {isStreamType, mediaTypeOf} from '../message/media-type';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {MEMORY_LIMIT, readWhole} from '../message/spool';
import type {Outcome} from '../report';
import type {Upstream} from '../upstream/upstream';
import type {Question} from './choice';
import type {Library} from './library';
import {CONDITION_HEADERS, isQualified, RANGE_HEADERS} from './matching/conditions';
import type {StartedCall} from './open-call';
import {type Capture, Recording} from './recording';
import type {Slot} from './slots';
import {isOutage, isProvisional, isSuccess} from './statuses';
import {placeholdersIn} from './stored-request';
import {SnapshotWriter} from './writer';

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

interface Flight {
  recording: Recording;
  request: ProxyRequest;
}

/** Asks the backend, shares the call between identical requests, and stores the answer. */
export class Recorder {
  /** The refs of the entries that this run has fetched. */
  readonly renewed = new Set<string>();
  readonly #writer: SnapshotWriter;
  readonly #flights = new Map<string, Flight>();
  readonly #unfinished = new Set<Recording>();

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
  ) {
    this.#writer = new SnapshotWriter(library);
  }

  /** With `started`, the backend has the request already. */
  async record(question: Question, slot: Slot, started?: StartedCall): Promise<ProxyResponse> {
    const {transit, key} = question;
    const {request, client} = transit;
    const qualifiers =
      isQualified(request.headers) &&
      [...RANGE_HEADERS, ...CONDITION_HEADERS].map(name => request.headers.get(name));
    const flightId = JSON.stringify([
      slot.file,
      key.id,
      slot.after,
      slot.sequence,
      slot.previous?.ref,
      qualifiers,
    ]);
    transit.file = slot.file;

    const passedOver = new Set<Flight>();
    for (
      let shared;
      !started && (shared = this.#flights.get(flightId))?.recording.joinable && !passedOver.has(shared);
    ) {
      const release = shared.recording.hold(client);
      const head = await shared.recording.head;
      if (this.#alsoAnswers(head, shared.request, request)) {
        this.library.askers.compare(slot.file, shared.request.headers, request.headers);
        transit.outcome = 'hit';
        return shared.recording.respond(client, release);
      }
      release();
      passedOver.add(shared);
    }

    transit.outcome = this.outcomeFor(slot);
    const flight = {request, recording: this.#start(question, slot, started)};
    this.#flights.set(flightId, flight);
    this.#unfinished.add(flight.recording);
    void flight.recording.done.then(() => {
      this.#unfinished.delete(flight.recording);
      if (this.#flights.get(flightId) === flight) this.#flights.delete(flightId);
    });
    return flight.recording.respond(client, flight.recording.hold(client));
  }

  async close(): Promise<void> {
    const recordings = [...this.#unfinished];
    const deadline = setTimeout(() => recordings.forEach(recording => recording.giveUp()), STOP_GRACE_MS);
    await Promise.all(recordings.map(recording => recording.done));
    clearTimeout(deadline);
    await this.#writer.close(this.library.usedFiles);
  }

  #alsoAnswers(head: ProxyResponse, first: ProxyRequest, {method, headers}: ProxyRequest): boolean {
    const {variants} = this.library;
    const acceptEncoding = headers.get('accept-encoding');
    return (
      (acceptEncoding === first.headers.get('accept-encoding') ||
        codingsOf(head.headers).every(coding => accepts(acceptEncoding, coding))) &&
      variants
        .dependencies(method, head)
        .every(name => variants.live(headers, name) === variants.live(first.headers, name))
    );
  }

  outcomeFor({previous}: Slot): Outcome {
    if (this.library.settings.mode === 'verify') return 'forwarded';
    return previous ? 'refreshed' : 'recorded';
  }

  /** Never rejects: the client gets its answer even if that cannot be stored. */
  async save({transit, scope, key}: Question, slot: Slot, capture: Capture): Promise<void> {
    const {library} = this;
    const {request} = transit;
    if (capture.open && this.#keepsPrevious(slot, capture)) {
      transit.outcome = 'forwarded';
      return;
    }
    try {
      const written = await this.#writer.write({request, scope: scope.folder, key, slot, capture});
      transit.file = written.file;
      library.noteDrift(written.drift);
      if (library.settings.mode === 'verify' && !written.compared) {
        transit.file = undefined;
        return library.warn(`${library.label(request)} has no snapshot to verify.`);
      }
      library.usedFiles.add(written.file);
      library.askers.note(written, request.headers);
      if (library.settings.mode === 'record') this.renewed.add(written.ref);
    } catch (error) {
      this.#noteLoss(transit, slot, asError(error));
    }
  }

  /** Whether what a client saw before it left is worth less than the snapshot that it would replace. */
  #keepsPrevious({previous, file}: Slot, {response}: Capture): boolean {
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

  #start(question: Question, slot: Slot, started?: StartedCall): Recording {
    const {transit} = question;
    const {request} = transit;
    const hasFallback = slot.previous !== undefined && this.library.settings.mode === 'auto';
    let objection: string | undefined;
    return new Recording({
      method: request.method,
      maxBodySize: this.library.settings.maxBodySize,
      fetch: async signal => {
        const response = await (started ? started(signal) : this.upstream.send(request, signal));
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
      save: async capture => (objection ? undefined : this.save(question, slot, capture)),
      lost: cause => this.#noteLoss(transit, slot, cause),
    });
  }

  /** Why an answer must not be stored, if there is a reason. */
  #objectionTo(response: ProxyResponse, request: ProxyRequest, {previous, file}: Slot): string | undefined {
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
