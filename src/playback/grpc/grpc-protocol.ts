import type {RequestKeys} from '../../matching/request-keys';
import {EMPTY, ignore} from '../../message/body';
import type {ProxyResponse} from '../../message/response';
import type {Transit} from '../../pipeline/exchange';
import type {Redactor} from '../../redaction';
import type {SnapshotStore} from '../../store/snapshot-store';
import {MissError} from '../../support/errors';
import type {Upstream} from '../../upstream/upstream';
import {PlainHttp} from '../plain-http';
import type {Answer} from '../protocol';
import type {Recorder, StartedCall} from '../record/recorder';
import type {Scope} from '../scope';
import {OpenCall} from './open-call';

/** A client that is done this soon is not waiting for the backend. */
const PROMPT_MS = 300;
/** For a method with snapshots, the pause after which the backend is asked after all, or the call misses. */
const PAUSE_MS = {canAsk: 1000, replayOnly: 5000};
const LONGEST_UPLOAD_MS = 60_000;

interface Needs {
  store: SnapshotStore;
  keys: RequestKeys;
  redactor: Redactor;
  upstream: Upstream;
  recorder: () => Recorder;
  maxBodySize: number;
  canAsk: boolean;
  warn: (message: string) => void;
}

/** Tells the gRPC calls that can be recorded from those that stream both ways at once. */
export class GrpcProtocol extends PlainHttp {
  readonly #twoWayMethods = new Set<string>();

  constructor(private readonly needs: Needs) {
    super(needs.recorder, needs.maxBodySize);
  }

  override async receive(
    transit: Transit,
    scope: Scope,
    next: (started?: StartedCall) => Answer,
  ): Promise<ProxyResponse> {
    if (transit.request.body === EMPTY) return next();
    this.checkLength(transit.request);
    const call = await this.#read(transit, scope);
    if (typeof call === 'object') return call;
    try {
      return await next(call);
    } catch (error) {
      // The failure may have come before any recording took the call over.
      call?.(AbortSignal.abort(error)).catch(ignore);
      throw error;
    }
  }

  /**
   * Reads the request's body, and gives the backend call if one had to be started meanwhile.
   * For a two-way call, it gives the live response instead.
   */
  async #read(transit: Transit, scope: Scope): Promise<ProxyResponse | StartedCall | undefined> {
    const {request, client} = transit;
    const {canAsk} = this.needs;
    const label = this.needs.redactor.label(request);
    const call = new OpenCall(request, this.needs.maxBodySize);
    let body = await call.read(PROMPT_MS, PROMPT_MS);
    const isKnown = !body && !this.#twoWayMethods.has(label) && (await this.#hasSnapshots(transit, scope));
    if (isKnown && canAsk) body = await call.read(PAUSE_MS.canAsk, LONGEST_UPLOAD_MS);
    if (!body && canAsk) {
      try {
        const started = await call.start(this.needs.upstream, client.left);
        if ('call' in started) {
          request.body = started.body;
          return started.call;
        }
        this.#twoWayMethods.add(label);
        this.needs.warn(`${label} streams both ways at once, so it is passed through and not recorded.`);
        transit.outcome = 'forwarded';
        return started.twoWay;
      } catch (error) {
        // With the backend gone, a snapshot may still answer once the client is done.
        if (isKnown && !call.isSpent) body = await call.read(PAUSE_MS.replayOnly, LONGEST_UPLOAD_MS);
        if (!body) throw error;
      }
    }
    if (isKnown) body ??= await call.read(PAUSE_MS.replayOnly, LONGEST_UPLOAD_MS);
    if (!body) {
      const fix =
        'A call that streams both ways at once is not recorded; HCP_MODE=auto passes it through, and records any other.';
      throw new MissError(`No snapshot for ${label}, whose client has not finished sending.\n${fix}`, {
        differences: [],
        fix,
      });
    }
    request.body = body;
    return undefined;
  }

  async #hasSnapshots({request}: Transit, scope: Scope): Promise<boolean> {
    const key = await this.needs.keys.identify({...request, body: EMPTY});
    return this.needs.store.hasPathOf(scope.folder, key);
  }
}
