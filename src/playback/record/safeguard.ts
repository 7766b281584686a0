import type {Snapshot} from '../../matching/snapshot';
import {isOutage, isProvisional, isRefusal, isSuccess, reportsError} from '../../matching/statuses';
import {EMPTY, ignore, type WholeBody} from '../../message/body';
import {codingsOf, decodeWhole} from '../../message/codings';
import type {ProxyResponse} from '../../message/response';
import {MEMORY_LIMIT} from '../../message/spool';
import {placeholdersIn} from '../../redaction';
import {within} from '../../support/timers';
import * as warning from '../../timeline/warnings';
import type {KeyedRequest} from '../keyed-request';
import type {ModeRules} from '../modes';
import type {RecordingTarget} from './target';

/** Less than the five seconds that Jest and Vitest give a test. The recorded time counts on top, three times. */
const PATIENCE_MS = {first: 4000, afterStall: 500};

/** How a backend says that it does not know a thing or a session. */
const MISSING_STATUSES = [302, 303, 307, 401, 403, 404, 410, 419];

/** Why an answer must not be stored. */
export interface Objection {
  reason: string;
  /** The client is better off with the snapshot. */
  prefersSnapshot: boolean;
}

const isError = ({status}: {status: number}): boolean => status >= 300 && status !== 304;

/** Keeps a backend's trouble, or the proxy's own doing, from taking the place of a good snapshot. */
export class Safeguard {
  readonly #stalledHosts = new Set<string>();
  /** Credentials, with their host, that got a 401 where the snapshot has a success. */
  readonly #refused = new Set<string>();

  constructor(
    private readonly mode: ModeRules,
    private readonly timeout: number,
  ) {}

  /** The snapshot that would answer in the backend's place. */
  standbyOf({call}: RecordingTarget): Snapshot | undefined {
    return this.mode.fallsBack ? call.take.previous : undefined;
  }

  /** A checkout with dummy keys need not send each of its writes to learn the same. */
  checkCaller({key}: KeyedRequest, target: RecordingTarget): void {
    const standby = this.standbyOf(target);
    if (key.kind !== 'read' && standby && isSuccess(standby.response) && this.#refused.has(callerOf(target)))
      throw new Error('it has refused these credentials, so the write was not sent');
  }

  /** Where a snapshot has expired, the backend gets only so long, even with no `timeout`. */
  async inTime<T>({key}: KeyedRequest, target: RecordingTarget, work: Promise<T>): Promise<T> {
    const precedent = this.mode.fallsBack && !target.call.fallback ? target.watch?.precedent : undefined;
    const standby = this.timeout === 0 && (this.standbyOf(target) ?? precedent);
    if (!standby || isProvisional(standby.response)) return work;
    const patience = PATIENCE_MS[this.#stalledHosts.has(key.folder) ? 'afterStall' : 'first'];
    const limit = patience + 3 * (standby.wait + (standby.response.open ? 0 : standby.receive));
    const done = await within(
      limit,
      work.then(result => ({result})),
    );
    if (done) {
      this.#stalledHosts.delete(key.folder);
      return done.result;
    }
    this.#stalledHosts.add(key.folder);
    throw new Error(`it did not answer within ${Math.round(limit)} ms; set "timeout" to wait longer`);
  }

  /** Without the `body`, an error that it reports under status 200 goes unseen. */
  async objectionTo(
    keyed: KeyedRequest,
    target: RecordingTarget,
    response: ProxyResponse,
    body: WholeBody = EMPTY,
  ): Promise<Objection | undefined> {
    const {call, watch} = target;
    const {previous} = call.take;
    const {status} = response;
    const hasPlaceholder = watch?.sendsPlaceholder ?? placeholdersIn(keyed.transit.request).length > 0;
    const wouldLose = previous !== undefined && isSuccess(previous.response) && this.mode.stores;
    if (isSuccess(response)) this.#refused.delete(callerOf(target));

    const doubt = watch?.doubt;
    if (doubt) {
      const failed = isError(response) || (await saysFailure(response, body));
      const failedBefore = previous && (isError(previous.response) || reportsError(previous.response));
      const isWorse = failed && !(failedBefore && previous.response.status === status);
      const isSuspect = doubt.isSure
        ? (previous && !isProvisional(previous.response) && !previous.isPartial) ||
          (isWorse && (hasPlaceholder || !watch.hasProvenState))
        : isWorse && (previous !== undefined || MISSING_STATUSES.includes(status));
      if (isSuspect) {
        doubt.owe();
        return {
          reason: warning.mayLackState(doubt.after, hasPlaceholder, failed ? status : undefined),
          prefersSnapshot: isWorse && (previous !== undefined || hasPlaceholder),
        };
      }
    } else if (hasPlaceholder && isRefusal(response))
      return {reason: warning.placeholderRefused(status), prefersSnapshot: previous !== undefined};

    const isRefused = this.mode.fallsBack && isRefusal(response);
    if (!wouldLose || !(isRefused || isOutage(response))) return undefined;
    if (status === 401 && call.credentials) this.#refused.add(callerOf(target));
    const advice = isRefused ? ' If that is its right answer now, run once with HCP_MODE=record.' : '';
    return {reason: `it answered ${status}, so the older success is kept.${advice}`, prefersSnapshot: true};
  }
}

const callerOf = ({call}: RecordingTarget): string => `${call.host} ${call.credentials}`;

async function saysFailure({headers}: ProxyResponse, body: WholeBody): Promise<boolean> {
  if (!Buffer.isBuffer(body) || body.length === 0) return false;
  const plain = await decodeWhole(body, codingsOf(headers), {maxBodySize: MEMORY_LIMIT}).catch(ignore);
  return plain !== undefined && reportsError({body: plain});
}
