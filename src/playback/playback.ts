import {asError, MissError} from '../support/errors';
import type {Transit} from '../pipeline/exchange';
import {lazy} from '../support/lazy';
import {EMPTY, ignore} from '../message/body';
import {isGrpc} from '../message/grpc';
import {bodyTooLarge} from '../message/limits';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {Stage} from '../pipeline/pipeline';
import type {Choice} from '../timeline/question';
import type {Turn} from '../timeline/turn';
import {cachedRepeat, writeNeverCame} from '../timeline/warnings';
import type {Upstream} from '../upstream/upstream';
import {isUnsent} from './failures';
import {gateFor, waitUntilDue} from './replay/waiting';
import type {Inquiry} from './keyed-request';
import {findInherited} from '../maintenance/loopback-snapshots';
import type {Key} from '../matching/key';
import type {Library} from '../wiring';
import {conditionalResponse} from '../matching/conditions';
import type {StartedCall} from './grpc/open-call';
import {RequestQuestion} from './question';
import type {Recorder, Slot} from './record/recorder';
import {Replayer} from './replay/replayer';
import type {Scope} from './scope';
import type {Snapshot} from '../matching/snapshot';
import type {WebSockets} from './websocket/websockets';

type Answer = ProxyResponse | Promise<ProxyResponse>;

/** Carries out the timeline's decision on whether a snapshot or the backend answers. */
export class SnapshotStage implements Stage {
  readonly #replayer: Replayer;
  readonly #warnedOfCached = new Set<string>();
  /** Each is loaded with the first request that needs it. */
  #recorder?: Recorder;
  #webSockets?: WebSockets;

  readonly #grpcCalls = lazy(() => {
    const {GrpcCalls} = require('./grpc/grpc-calls') as typeof import('./grpc/grpc-calls');
    return new GrpcCalls(this.library, this.upstream);
  });

  readonly #conversations = lazy(() => {
    const {Conversations} =
      require('./websocket/conversations') as typeof import('./websocket/conversations');
    return new Conversations(this.library, this.#loadWebSockets(), (inquiry, turn) => {
      const slot = this.#slotFor(inquiry, turn);
      return {call: slot.call, save: capture => this.#loadRecorder().save(inquiry, slot, capture)};
    });
  });

  readonly #explainer = lazy(() => {
    const {MissExplainer} = require('./replay/miss-explainer') as typeof import('./replay/miss-explainer');
    return new MissExplainer(this.library.store, this.library.identifier, this.library.variants);
  });

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
    private readonly currentScope: () => Scope,
  ) {
    this.#replayer = new Replayer(library.bodies, library.redactor, library.settings.timing === 'recorded');
  }

  answer(transit: Transit): Answer {
    const {request} = transit;
    const {mode} = this.library.settings;
    const isOtherProtocol = request.upgrade !== undefined && request.upgrade !== 'websocket';
    if (isOtherProtocol && mode === 'replay') {
      const fix = 'Only WebSocket upgrades are recorded; in other modes this one is tunnelled.';
      throw new MissError(
        `No snapshot for ${this.library.label(request)}, which asks to switch protocols.\n${fix}`,
        {differences: [], fix},
      );
    }
    if (mode === 'passthrough' || isOtherProtocol) {
      transit.outcome = 'forwarded';
      return this.upstream.send(request, transit.client.left);
    }
    const scope = this.currentScope();
    return request.body === EMPTY ? this.#identify(transit, scope) : this.#readBody(transit, scope);
  }

  async close(): Promise<void> {
    await this.#webSockets?.close();
    await this.#recorder?.close();
  }

  async #readBody(transit: Transit, scope: Scope): Promise<ProxyResponse> {
    const {request} = transit;
    const {maxBodySize} = this.library.settings;
    if (Number(request.headers.get('content-length')) > maxBodySize) throw bodyTooLarge(maxBodySize);
    if (request.httpVersion === '2.0' && isGrpc(request.headers)) {
      const call = await this.#grpcCalls().read(transit, scope);
      if (typeof call === 'object') return call;
      try {
        return await this.#identify(transit, scope, call);
      } catch (error) {
        // The failure may have come before any recording took the call over.
        call?.(AbortSignal.abort(error)).catch(ignore);
        throw error;
      }
    }
    request.body = await readWhole(request.body, maxBodySize);
    return this.#identify(transit, scope);
  }

  #identify(transit: Transit, scope: Scope, started?: StartedCall): Answer {
    const key = this.library.identifier.identify(transit.request);
    return 'id' in key
      ? this.#decide(transit, scope, key, started)
      : key.then(known => this.#decide(transit, scope, known, started));
  }

  #decide(transit: Transit, scope: Scope, key: Key, started?: StartedCall): Answer {
    const {store, identifier} = this.library;
    const snapshots = store.find(scope.folder, key, Date.now());
    if (snapshots.length > 0) return this.#choose({transit, scope, key}, snapshots, started);
    if (identifier.recognizeSecrets(transit.request)) return this.#identify(transit, scope, started);
    return findInherited(this.library, transit.request, scope.folder, key).then(inherited =>
      // An equal request may have been recorded meanwhile.
      this.#choose(
        {transit, scope, key},
        inherited.length > 0 ? inherited : store.find(scope.folder, key, Date.now()),
        started,
      ),
    );
  }

  #choose(
    inquiry: Inquiry,
    snapshots: Snapshot[],
    started?: StartedCall,
    mustAsk = started !== undefined,
  ): Answer {
    const {transit, scope, key} = inquiry;
    const {timeline} = scope;
    const consider = (entries: Snapshot[]): Turn =>
      timeline.consider(
        new RequestQuestion(this.library, transit.request, key, entries, this.#isFresh),
        mustAsk,
      );
    let turn = consider(snapshots);
    // The right entry may lie in a file that was recorded with other options.
    if (snapshots.length > 0 && !turn.choice?.isExact && turn.action !== 'join') {
      const all = this.library.store.find(scope.folder, key, Date.now(), true);
      if (all.length > snapshots.length) turn = consider(all);
    }
    if (turn.action === 'replay') return this.#replay(inquiry, turn);
    if (turn.action === 'ask') return this.#record(inquiry, turn, snapshots[0], started);
    return turn.action === 'miss' ? this.#miss(inquiry, turn) : this.#waitThenChoose(inquiry, turn);
  }

  async #miss(inquiry: Inquiry, {obstacle}: Turn): Promise<never> {
    throw await this.#explainer().explain(inquiry, obstacle);
  }

  async #waitThenChoose(inquiry: Inquiry, turn: Turn): Promise<ProxyResponse> {
    const {transit, scope, key} = inquiry;
    if (turn.action === 'wait') {
      await waitUntilDue(scope.timeline.writes, turn.choice!.step!, transit.client.left);
    } else {
      const shared = await this.#loadRecorder().join(turn.repeats!, transit);
      if (shared) {
        this.#noteCached(inquiry, turn);
        return shared;
      }
    }
    return this.#choose(
      inquiry,
      this.library.store.find(scope.folder, key, Date.now()),
      undefined,
      turn.action === 'join',
    );
  }

  readonly #isFresh = (snapshot: Snapshot, request: ProxyRequest): boolean => {
    const {mode} = this.library.settings;
    if (mode === 'record') return this.#recorder?.renewed.has(snapshot.ref) ?? false;
    return mode !== 'verify' && Math.max(0, Date.now() - snapshot.checkedAt) < this.library.ttlOf(request);
  };

  #replay(inquiry: Inquiry, turn: Turn): Answer {
    const choice = turn.choice!;
    const {timeline} = inquiry.scope;
    const isFresh = turn.question.canAsk || turn.question.isFresh(choice.entry);
    this.#warn(inquiry, timeline.replay(turn));
    if (turn.repeats?.isLive) this.#noteCached(inquiry, turn);
    return this.#play(inquiry, turn, choice, isFresh ? 'hit' : 'stale');
  }

  #play(inquiry: Inquiry, turn: Turn, choice: Choice, outcome: 'hit' | 'stale'): Answer {
    const {transit, scope} = inquiry;
    const {request} = transit;
    const {entry} = choice;
    transit.outcome = outcome;
    transit.file = entry.file;
    this.library.usedFiles.add(entry.file);
    if (entry.anyBody && request.body !== EMPTY) {
      this.#warn(inquiry, [
        "was answered by an entry from LoopBack's proxy, which fits any body. HCP_MODE=record records it with its own.",
      ]);
    }
    const gate = gateFor(scope.timeline.writes, choice, transit.client, () =>
      this.#warn(inquiry, [writeNeverCame(entry)]),
    );
    const response = this.#replayer.respond(entry, transit, gate);
    if (entry.conversation) return this.#conversations().replay(inquiry, turn, response, gate);
    const fit = this.library.variants.fit(entry, request.headers)!;
    return fit === 'as stored'
      ? response
      : Promise.resolve(response).then(full => conditionalResponse(full, fit));
  }

  /** A backend may well have answered these in another way the second time. */
  #noteCached(inquiry: Inquiry, {question, choice}: Turn): void {
    const isStream = question.isUpgrade || (choice?.entry.response.open ?? false);
    const what = question.key.kind === 'plain POST' ? 'POST' : isStream ? 'connection' : undefined;
    if (!what || question.sequence === false || this.#warnedOfCached.has(what)) return;
    this.#warnedOfCached.add(what);
    this.#warn(inquiry, [cachedRepeat(what)]);
  }

  #warn({transit}: Inquiry, warnings: string[]): void {
    for (const text of warnings) this.library.warn(`${this.library.label(transit.request)} ${text}`);
  }

  #loadRecorder(): Recorder {
    if (this.#recorder) return this.#recorder;
    const {Recorder} = require('./record/recorder') as typeof import('./record/recorder');
    return (this.#recorder = new Recorder(this.library, this.upstream));
  }

  #loadWebSockets(): WebSockets {
    const {WebSockets} = require('./websocket/websockets') as typeof import('./websocket/websockets');
    return (this.#webSockets ??= new WebSockets(this.library, this.upstream));
  }

  /** A handshake that is turned down is recorded like any answer. */
  async #fetch(inquiry: Inquiry, slot: Slot, started?: StartedCall): Promise<ProxyResponse> {
    const recorder = this.#loadRecorder();
    if (!inquiry.transit.request.upgrade) return recorder.record(inquiry, slot, started);
    inquiry.transit.outcome = recorder.outcomeFor(slot);
    const opening = this.#loadWebSockets().record(inquiry, slot.call, capture =>
      recorder.save(inquiry, slot, capture),
    );
    const answer = await opening.catch(ignore);
    return answer?.upgraded ? answer : recorder.record(inquiry, slot, () => opening);
  }

  /** A new entry joins those of its key, whatever their file is called. */
  #slotFor({scope, key}: Inquiry, turn: Turn, sibling?: Snapshot): Slot {
    const {store, loopBack} = this.library;
    const kin = turn.choice?.entry ?? sibling;
    const file =
      kin?.key.id === key.id && kin.file !== loopBack.index ? kin.file : store.fileOf(scope.folder, key);
    return {file, call: scope.timeline.ask(turn)};
  }

  async #record(
    inquiry: Inquiry,
    turn: Turn,
    sibling?: Snapshot,
    started?: StartedCall,
  ): Promise<ProxyResponse> {
    const {library} = this;
    const slot = this.#slotFor(inquiry, turn, sibling);
    const {call} = slot;
    const {fallback} = call;
    if (fallback) library.usedFiles.add(fallback.entry.file);
    try {
      const response = await this.#fetch(inquiry, slot, started);
      this.#warn(inquiry, call.answered(response.status, 'backend'));
      return response;
    } catch (error) {
      const {left} = inquiry.transit.client;
      if (!fallback || library.settings.mode !== 'auto' || left.aborted) {
        call.answered(undefined, isUnsent(error) ? 'nobody' : 'backend');
        throw error;
      }
      const reason = library.redactor.maskText(asError(error).message);
      const age = turn.question.isFresh(fallback.entry) ? 'closest' : 'expired';
      library.warn(`Served the ${age} snapshot ${fallback.entry.file}, as the backend failed: ${reason}`);
      this.#warn(inquiry, inquiry.scope.timeline.doubtsAbout(turn.question, fallback));
      call.answered(fallback.entry.response.status, 'fallback');
      return this.#play(inquiry, turn, fallback, 'stale');
    }
  }
}
