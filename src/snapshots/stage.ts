import {createHash} from 'node:crypto';
import {BoundedCache} from '../bounded-cache';
import {asError, ProxyError} from '../errors';
import type {Transit} from '../exchange';
import {EMPTY, type LargeBody} from '../message/body';
import {accepts, codingsOf} from '../message/codings';
import {type ProxyRequest, summarize, urlOf} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {Settings} from '../options';
import type {Stage} from '../pipeline';
import type {Reporter} from '../report';
import type {Upstream} from '../upstream/upstream';
import {toEntry} from './capture';
import {SnapshotFolder} from './folder';
import {type Key, keyOf} from './key';
import {LargeBodies} from './large-bodies';
import {type Capture, Recording} from './recording';
import {Replayer} from './replay';
import {type Snapshot, SnapshotStore} from './store';

/** How long `stop()` waits for answers that are already arriving. */
const STOP_GRACE_MS = 200;

/** Decides, by mode and age, whether a snapshot or the backend answers. */
export class SnapshotStage implements Stage {
  readonly #store: SnapshotStore;
  readonly #bodies: LargeBodies;
  readonly #replayer: Replayer;
  readonly #bodilessKeys = new BoundedCache<string, Key>(20_000);
  readonly #recordings = new Map<string, Recording>();
  readonly #unfinished = new Set<Recording>();
  readonly #recordedThisRun = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly upstream: Upstream,
    private readonly reporter: Reporter,
  ) {
    const folder = new SnapshotFolder(settings.cachePath);
    this.#store = new SnapshotStore(folder);
    this.#bodies = new LargeBodies(folder);
    this.#replayer = new Replayer(this.#bodies);
  }

  answer(transit: Transit): ProxyResponse | Promise<ProxyResponse> {
    const {request} = transit;
    if (this.settings.mode === 'passthrough') {
      transit.outcome = 'forwarded';
      return this.upstream.send(request, transit.client.left);
    }
    if (request.body !== EMPTY) return this.#answerWithBody(transit);
    const url = urlOf(request);
    const line = `${request.method} ${url}`;
    const key =
      this.#bodilessKeys.get(line) ?? this.#bodilessKeys.set(line, keyOf({...request, url, body: EMPTY}));
    return this.#answerByKey(transit, key);
  }

  async close(): Promise<void> {
    const recordings = [...this.#unfinished];
    const deadline = setTimeout(() => recordings.forEach(recording => recording.giveUp()), STOP_GRACE_MS);
    await Promise.all(recordings.map(recording => recording.done));
    clearTimeout(deadline);
  }

  async #answerWithBody(transit: Transit): Promise<ProxyResponse> {
    const {request} = transit;
    const whole = (request.body = await readWhole(request.body));
    const body = Buffer.isBuffer(whole) ? whole : {digest: await digestOfLarge(whole), length: whole.length};
    return this.#answerByKey(transit, keyOf({method: request.method, url: urlOf(request), body}));
  }

  #answerByKey(transit: Transit, key: Key): ProxyResponse | Promise<ProxyResponse> {
    const now = Date.now();
    const snapshot: Snapshot | undefined = this.#store.find(key, now)[0];
    if (snapshot && this.#isFresh(snapshot, key, transit.request, now))
      return this.#replay(transit, snapshot, 'hit');
    if (this.settings.mode !== 'replay') return this.#record(transit, key, snapshot);
    if (snapshot) return this.#replay(transit, snapshot, 'stale');
    throw new ProxyError(
      'miss',
      `No snapshot for ${transit.request.method} ${urlOf(transit.request)} in ${this.settings.cachePath}.\n` +
        'To record it, run once with HCP_MODE=auto.',
    );
  }

  #isFresh(snapshot: Snapshot, key: Key, request: ProxyRequest, now: number): boolean {
    const {mode, ttl} = this.settings;
    if (mode === 'record') return this.#recordedThisRun.has(key.id);
    return Math.max(0, now - snapshot.startedAt) < (typeof ttl === 'number' ? ttl : ttl(summarize(request)));
  }

  #replay(
    transit: Transit,
    snapshot: Snapshot,
    outcome: 'hit' | 'stale',
  ): ProxyResponse | Promise<ProxyResponse> {
    transit.outcome = outcome;
    transit.file = snapshot.file;
    return this.#replayer.respond(snapshot, transit.request);
  }

  async #record(transit: Transit, key: Key, previous: Snapshot | undefined): Promise<ProxyResponse> {
    const {request, client} = transit;
    transit.file = this.#store.fileOf(key);
    try {
      const shared = this.#recordings.get(key.id);
      if (shared?.joinable) {
        const release = shared.hold(client.left);
        const codings = codingsOf((await shared.head).headers);
        if (codings.every(coding => accepts(request.headers.get('accept-encoding'), coding))) {
          transit.outcome = 'hit';
          return await shared.respond(client.left);
        }
        release();
      }
      transit.outcome = previous ? 'refreshed' : 'recorded';
      const recording = this.#startRecording(transit, key);
      recording.hold(client.left);
      return await recording.respond(client.left);
    } catch (error) {
      if (!previous || this.settings.mode !== 'auto' || client.left.aborted) throw error;
      this.reporter.warn(
        `Served the expired ${previous.file}, as the backend failed: ${asError(error).message}`,
      );
      return this.#replay(transit, previous, 'stale');
    }
  }

  #startRecording(transit: Transit, key: Key): Recording {
    const {request} = transit;
    const recording = new Recording({
      method: request.method,
      fetch: signal => this.upstream.send(request, signal),
      save: capture => this.#save(transit, key, capture),
    });
    this.#recordings.set(key.id, recording);
    this.#unfinished.add(recording);
    void recording.done.then(() => {
      this.#unfinished.delete(recording);
      if (this.#recordings.get(key.id) === recording) this.#recordings.delete(key.id);
    });
    return recording;
  }

  async #save(transit: Transit, key: Key, capture: Capture): Promise<void> {
    try {
      await this.#store.save(key, await toEntry(transit.request, capture, this.#bodies));
      if (this.settings.mode === 'record') this.#recordedThisRun.add(key.id);
    } catch (error) {
      transit.outcome = 'forwarded';
      this.reporter.warn(`Could not write ${transit.file}: ${asError(error).message}`);
    }
  }
}

async function digestOfLarge(body: LargeBody): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of body) hash.update(chunk);
  return `sha256-${hash.digest('base64')}`;
}
