import {asError} from '../errors';
import type {Entry} from '../har/entry';
import {accepts, canDecode, codingsOf} from '../message/codings';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Upstream} from '../upstream/upstream';
import {EntryMaker} from './capture';
import type {Question} from './choice';
import {LateSecrets} from './late-secrets';
import type {Library} from './library';
import {CONDITION_HEADERS, RANGE_HEADERS} from './matching/conditions';
import type {StartedCall} from './open-call';
import {type Capture, Recording} from './recording';
import {hasPlaceholder} from './redaction/placeholders';
import type {Slot} from './slots';
import {refOf, type Snapshot} from './store';
import {clientMessagesOf, messageId} from './websocket/messages';

/** How long `stop()` waits for answers that are already arriving. */
const STOP_GRACE_MS = 200;
const RECORD_AGAIN =
  'To record it, record the login again too: run once with HCP_MODE=record and the real credentials.';

interface Flight {
  recording: Recording;
  request: ProxyRequest;
}

/** Asks the backend, shares the call between identical requests, and stores the answer. */
export class Recorder {
  /** The refs of the entries that this run has fetched. */
  readonly renewed = new Set<string>();
  readonly #entries: EntryMaker;
  readonly #lateSecrets: LateSecrets;
  readonly #flights = new Map<string, Flight>();
  readonly #unfinished = new Set<Recording>();

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
  ) {
    this.#entries = new EntryMaker(library.redactor, library.bodies);
    this.#lateSecrets = new LateSecrets(library, this.#entries);
  }

  /** With `started`, the backend has the request already. */
  async record(question: Question, slot: Slot, started?: StartedCall): Promise<ProxyResponse> {
    const {transit, key} = question;
    const {request, client} = transit;
    const qualifiers = [...RANGE_HEADERS, ...CONDITION_HEADERS].map(name => request.headers.get(name));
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
      const release = shared.recording.hold(client.left);
      const head = await shared.recording.head;
      if (this.#alsoAnswers(head, shared.request, request)) {
        this.library.askers.compare(slot.file, shared.request.headers, request.headers);
        transit.outcome = 'hit';
        return shared.recording.respond(client.left);
      }
      release();
      passedOver.add(shared);
    }

    transit.outcome = slot.previous ? 'refreshed' : 'recorded';
    const flight = {request, recording: this.#start(question, slot, started)};
    this.#flights.set(flightId, flight);
    this.#unfinished.add(flight.recording);
    void flight.recording.done.then(() => {
      this.#unfinished.delete(flight.recording);
      if (this.#flights.get(flightId) === flight) this.#flights.delete(flightId);
    });
    flight.recording.hold(client.left);
    return flight.recording.respond(client.left);
  }

  async close(replayed: Iterable<string>): Promise<void> {
    const recordings = [...this.#unfinished];
    const deadline = setTimeout(() => recordings.forEach(recording => recording.giveUp()), STOP_GRACE_MS);
    await Promise.all(recordings.map(recording => recording.done));
    clearTimeout(deadline);
    await this.#lateSecrets.finish(replayed).catch((error: Error) => this.#warnOfLeftSecrets(error));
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

  #start(question: Question, slot: Slot, started?: StartedCall): Recording {
    const {transit} = question;
    const {request} = transit;
    let storable = true;
    return new Recording({
      method: request.method,
      fetch: async signal => {
        const response = await (started ? started(signal) : this.upstream.send(request, signal));
        if (!carriesPlaceholder(request)) return response;
        const sent = `${this.library.label(request)} went to the backend with a placeholder from a replayed snapshot, not a real credential`;
        storable = response.status !== 401 && response.status !== 403;
        if (storable) {
          this.library.warn(`${sent}. Check ${slot.file}, or record afresh with HCP_MODE=record.`);
          return response;
        }
        this.library.warn(`${sent}; its ${response.status} is not recorded. ${RECORD_AGAIN}`);
        if (slot.previous && this.library.settings.mode === 'auto')
          throw new Error(`it answered ${response.status}`);
        transit.outcome = 'forwarded';
        return response;
      },
      save: async capture => (storable ? this.save(question, slot, capture) : undefined),
    });
  }

  async save({transit, scope, key}: Question, slot: Slot, capture: Capture): Promise<void> {
    const {store, identifier, variants, redactor, askers, warn} = this.library;
    const {request} = transit;
    const {sequence} = slot;
    const after = this.#lateSecrets.currentName(slot.after);
    const variant = variants
      .dependencies(request.method, capture.response)
      .map(name => variants.live(request.headers, name));
    const {version} = redactor;
    try {
      const place = JSON.stringify([scope.folder, key.id, after, sequence, variant]);
      const entry = {...(await this.#entries.make(request, capture, place)), after, sequence};
      const finalKey = version === redactor.version ? key : identifier.keyOf(entry.request);
      const file = (transit.file =
        finalKey.stem === key.stem ? slot.file : store.fileOf(scope.folder, finalKey));
      if (file !== slot.file) this.#lateSecrets.noteRename(slot.file, file);
      await store.save(file, entry, old => old.key.id === finalKey.id && this.#replaces(entry, old, slot));
      if (this.library.settings.mode === 'record') this.renewed.add(refOf(file, entry));
      askers.note({file, ref: refOf(file, entry)}, request.headers);
      if (entry.response.encoded && !isScannable(entry) && redactor.knowsSecrets) {
        warn(`The body in ${file} could not be decoded, so it was not searched for secrets.`);
      }
    } catch (error) {
      transit.outcome = 'forwarded';
      return warn(`Could not write ${transit.file}: ${asError(error).message}`);
    }
    await this.#lateSecrets
      .written(transit.file, version)
      .catch((error: Error) => this.#warnOfLeftSecrets(error));
  }

  #replaces(entry: Entry, old: Snapshot, {previous}: Slot): boolean {
    if (old.after !== entry.after) return false;
    if (entry.conversation && old.conversation) {
      const said = ({conversation}: Entry): string =>
        clientMessagesOf(conversation!)
          .map(message => messageId(this.library.identifier, old.request, message))
          .join();
      return (
        old.sequence === entry.sequence &&
        said(old) === said(entry) &&
        this.library.variants.supersedes(entry, old)
      );
    }
    const isFullAnswer = ![304, 401, 403, 412].includes(entry.response.status);
    if (old.ref === previous?.ref && isFullAnswer) return true;
    // What followed in an older recording of a sequence goes with it.
    const [oldPlace, place] = [old.sequence ?? 0, entry.sequence ?? 0];
    const isOutdated = oldPlace === place || (oldPlace > place && old.startedAt < entry.startedAt);
    return isOutdated && this.library.variants.supersedes(entry, old);
  }

  #warnOfLeftSecrets(error: Error): void {
    this.library.warn(
      `Could not check earlier snapshots for credentials that came up later: ${error.message}`,
    );
  }
}

const isScannable = ({response}: Entry): boolean =>
  response.status !== 206 && codingsOf(response.headers).every(canDecode);

function carriesPlaceholder({path, headers, body}: ProxyRequest): boolean {
  const basic = /^basic (.*)/i.exec(headers.get('authorization') ?? '')?.[1] ?? '';
  const texts = [path, ...headers.raw, Buffer.from(basic, 'base64').toString('latin1')];
  return texts.some(hasPlaceholder) || (Buffer.isBuffer(body) && hasPlaceholder(body.toString('latin1')));
}
