import type {Drift} from '../matching/drift/finding';
import type {Snapshot} from '../matching/snapshot';
import {isOutage, isSuccess} from '../matching/statuses';
import {isSafeMethod, type ProxyRequest} from '../message/request';
import {type Capture, Recording} from '../playback/record/recording';
import type {SnapshotWriter} from '../playback/record/snapshot-writer';
import {allPlaceholdersIn, meaningOf, type Redactor} from '../redaction';
import type {LargeBodies} from '../store/large-bodies';
import {loggedName} from '../store/log';
import type {SnapshotStore} from '../store/snapshot-store';
import {asError} from '../support/errors';
import {dependencyOf} from '../timeline/renewal';
import type {Upstream} from '../upstream/upstream';
import {debug} from './log';
import {requestOf} from './stored-request';
import {sendWithTimeLimit} from './time-limited-request';

export interface RefreshOptions {
  /** Also send requests that may change something. */
  allMethods?: boolean;
  /** Renew the date in a file whose answer is the same. */
  touch?: boolean;
}

export type RefreshResult =
  {outcome: 'unchanged' | 'changed'; drift: Drift[]} | {outcome: 'skipped' | 'failed'; reason: string};

interface Needs {
  store: SnapshotStore;
  bodies: LargeBodies;
  redactor: Redactor;
  upstream: Upstream;
  writer: SnapshotWriter;
  /** Else answers are only compared. */
  stores: boolean;
  maxBodySize: number;
  timeout: number;
}

/** Sends stored requests again, with no client. */
export class Refresher {
  constructor(
    private readonly needs: Needs,
    private readonly options: RefreshOptions = {},
  ) {}

  async refresh(snapshot: Snapshot): Promise<RefreshResult> {
    const result = await this.#send(snapshot);
    const why = 'reason' in result ? result.reason : `differences ${result.drift.length}`;
    debug?.(
      'refresh of %s %s: %s',
      loggedName(snapshot.file),
      result.outcome,
      this.needs.redactor.maskText(why),
    );
    return result;
  }

  async #send(snapshot: Snapshot): Promise<RefreshResult> {
    const {bodies, redactor, upstream, maxBodySize, timeout} = this.needs;
    const obstacle = this.#obstacle(snapshot);
    if (obstacle) return {outcome: 'skipped', reason: obstacle};
    try {
      const request = await requestOf(snapshot, redactor, bodies);
      const unfilled = await allPlaceholdersIn(request);
      if (unfilled.length > 0) return {outcome: 'skipped', reason: unfilled.map(whyUnfilled).join('; ')};

      return await new Promise((resolve, reject) => {
        const recording = new Recording({
          method: request.method,
          maxBodySize,
          fetch: signal => sendWithTimeLimit(upstream, request, signal, timeout),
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
    return this.needs.writer.close([]);
  }

  async #store(snapshot: Snapshot, request: ProxyRequest, capture: Capture): Promise<RefreshResult> {
    const {store, stores} = this.needs;
    const {status} = capture.response;
    // A refusal is more likely a dummy or an outdated secret than the API's new answer.
    const isRefusal = stores && (status === 401 || status === 403);
    if (isSuccess(snapshot.response) && (isOutage(capture.response) || isRefusal)) {
      return {outcome: 'failed', reason: `the backend answered ${status}`};
    }
    const {file, key} = snapshot;
    const {changed, drift} = await this.needs.writer.write({
      request,
      scope: store.scopeOf(file),
      key,
      file,
      capture,
      renews: snapshot,
    });
    if (!changed && this.options.touch) store.touch(snapshot, capture.startedAt);
    return {outcome: changed ? 'changed' : 'unchanged', drift};
  }

  #obstacle(snapshot: Snapshot): string | undefined {
    const {request, response, conversation, anyBody} = snapshot;
    const needsTests = 'so only its test can fetch it again';
    if (conversation || response.open) return `it is a stream that its client ends, ${needsTests}`;
    if (anyBody && !isSafeMethod(request.method))
      return `LoopBack's proxy did not keep its body, ${needsTests}`;
    if (snapshot.key.values.some(({life, isDropped}) => life === 'time' && isDropped))
      return `it holds the time at which it was sent, ${needsTests}`;
    const dependency = dependencyOf(snapshot, this.needs.store.readOrSkip(snapshot.file));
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
