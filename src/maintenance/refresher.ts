import {asError} from '../support/errors';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import {dependencyOf} from '../timeline/renewal';
import {isOutage, isSuccess} from '../matching/statuses';
import type {Upstream} from '../upstream/upstream';
import type {Drift} from '../matching/drift/finding';
import type {Library} from '../wiring';
import {type Capture, Recording} from '../playback/record/recording';
import {meaningOf} from '../redaction/placeholders';
import type {Snapshot} from '../matching/snapshot';
import {allPlaceholdersIn, requestOf} from './stored-request';
import {sendUnattended} from './time-limited-request';
import {SnapshotWriter} from '../playback/record/snapshot-writer';

export interface RefreshOptions {
  /** Also send requests that may change something. */
  allMethods?: boolean;
  /** Renew the date in a file whose answer is the same. */
  touch?: boolean;
}

export type RefreshResult =
  {outcome: 'unchanged' | 'changed'; drift: Drift[]} | {outcome: 'skipped' | 'failed'; reason: string};

/** Sends stored requests again, with no client. With a library in `verify` mode, it only compares. */
export class Refresher {
  readonly #writer: SnapshotWriter;

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
    private readonly options: RefreshOptions = {},
  ) {
    this.#writer = new SnapshotWriter(library);
  }

  async refresh(snapshot: Snapshot): Promise<RefreshResult> {
    const {redactor, settings} = this.library;
    const obstacle = this.#obstacle(snapshot);
    if (obstacle) return {outcome: 'skipped', reason: obstacle};
    try {
      const request = await requestOf(snapshot, this.library);
      const unfilled = await allPlaceholdersIn(request);
      if (unfilled.length > 0) return {outcome: 'skipped', reason: unfilled.map(whyUnfilled).join('; ')};

      return await new Promise((resolve, reject) => {
        const recording = new Recording({
          method: request.method,
          maxBodySize: settings.maxBodySize,
          fetch: signal => sendUnattended(this.upstream, request, signal, settings.timeout),
          save: capture => this.#store(snapshot, request, capture).then(resolve, reject),
          lost: reject,
        });
        void recording.done.then(() => reject(recording.error));
      });
    } catch (error) {
      return {outcome: 'failed', reason: redactor.maskText(asError(error).message)};
    }
  }

  close(): Promise<void> {
    return this.#writer.close([]);
  }

  async #store(snapshot: Snapshot, request: ProxyRequest, capture: Capture): Promise<RefreshResult> {
    const {store, settings} = this.library;
    const {status} = capture.response;
    // A refusal is more likely a dummy or an outdated secret than the API's new answer.
    const isRefusal = settings.mode !== 'verify' && (status === 401 || status === 403);
    if (isSuccess(snapshot.response) && (isOutage(capture.response) || isRefusal)) {
      return {outcome: 'failed', reason: `the backend answered ${status}`};
    }
    const {file, key} = snapshot;
    const {changed, drift} = await this.#writer.write({
      request,
      scope: store.scopeOf(file),
      key,
      file,
      capture,
      renews: snapshot,
    });
    if (!changed && this.options.touch) await store.touch(snapshot, capture.startedAt);
    return {outcome: changed ? 'changed' : 'unchanged', drift};
  }

  #obstacle(snapshot: Snapshot): string | undefined {
    const {request, response, conversation, anyBody} = snapshot;
    const needsTests = 'so only its test can fetch it again';
    if (conversation || response.open) return `it is a stream that its client ends, ${needsTests}`;
    if (anyBody && !isSafeMethod(request.method))
      return `LoopBack's proxy did not keep its body, ${needsTests}`;
    const dependency = dependencyOf(snapshot, this.library.store.readOrSkip(snapshot.file));
    if (dependency) return `${dependency}, ${needsTests}`;
    if (isSafeMethod(request.method) || this.options.allMethods) return undefined;
    return `${request.method} may change something; --all-methods sends it`;
  }
}

function whyUnfilled(placeholder: string): string {
  const {name, label} = meaningOf(placeholder);
  if (name) return `the secret ${name} is not set (--secret ${name}, or "secrets" in the config file)`;
  return `its ${label} was redacted, and only a value named in "secrets" can be filled in again`;
}
