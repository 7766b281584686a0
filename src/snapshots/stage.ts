import {asError, MissError} from '../errors';
import type {Transit} from '../exchange';
import {lazy} from '../lazy';
import {EMPTY, ignore} from '../message/body';
import {isGrpc} from '../message/grpc';
import {bodyTooLarge} from '../message/limits';
import {isSafeMethod, summarize} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {Stage} from '../pipeline';
import type {Upstream} from '../upstream/upstream';
import {type Choice, choose, type Question} from './choice';
import {findInherited} from './inherited';
import type {Key} from './key';
import type {Library} from './library';
import {conditionalResponse} from './matching/conditions';
import type {StartedCall} from './open-call';
import type {Recorder} from './recorder';
import {Replayer} from './replay';
import type {Scope} from './scope';
import {nextInSequence, type Slot, slotFor, standsInPlace, writeIdOf} from './slots';
import {isProvisional, isSuccess} from './statuses';
import type {Snapshot} from './store';
import type {WebSockets} from './websocket/websockets';

type Answer = ProxyResponse | Promise<ProxyResponse>;

/** Decides, by mode, age and history, whether a snapshot or the backend answers. */
export class SnapshotStage implements Stage {
  readonly #replayer: Replayer;
  readonly #writeIds = new WeakMap<Slot, string>();
  /** Each is loaded with the first request that needs it. */
  #recorder?: Recorder;
  #webSockets?: WebSockets;

  readonly #grpcCalls = lazy(() => {
    const {GrpcCalls} = require('./grpc-calls') as typeof import('./grpc-calls');
    return new GrpcCalls(this.library, this.upstream);
  });

  readonly #conversations = lazy(() => {
    const {Conversations} =
      require('./websocket/conversations') as typeof import('./websocket/conversations');
    return new Conversations(this.library, this.#loadWebSockets(), {
      isFresh: (snapshot, question, now) => this.#isFresh(snapshot, question, now),
      save: (question, slot, capture) => this.#loadRecorder().save(question, slot, capture),
    });
  });

  readonly #explainer = lazy(() => {
    const {MissExplainer} = require('./miss') as typeof import('./miss');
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
    if (snapshots.length > 0) return this.#choose(transit, scope, key, snapshots, started);
    if (identifier.recognizeSecrets(transit.request)) return this.#identify(transit, scope, started);
    return findInherited(this.library, transit.request, scope.folder, key).then(inherited =>
      this.#choose(transit, scope, key, inherited, started),
    );
  }

  #choose(transit: Transit, scope: Scope, key: Key, snapshots: Snapshot[], started?: StartedCall): Answer {
    const {store, variants, settings, loopBack} = this.library;
    const now = Date.now();

    const question: Question = {
      transit,
      scope,
      key,
      writes: scope.history.bearingOn(key),
      sequence: undefined,
    };
    if (settings.sequence?.(summarize(transit.request))) question.sequence = nextInSequence(question);
    let choice = choose(snapshots, question, variants);
    // The right variant may lie in a file that was recorded with other options.
    if (snapshots.length > 0 && (!choice || (!choice.sameHistory && isSafeMethod(key.method))))
      choice = choose(store.find(scope.folder, key, now, true), question, variants) ?? choice;
    if (choice?.snapshot.conversation && settings.mode !== 'replay')
      choice = this.#conversations().chooseFresh(snapshots, question, now) ?? choice;
    if (settings.mode === 'replay') {
      if (!choice)
        return this.#explainer()
          .explain(question)
          .then(miss => Promise.reject(miss));
      return this.#replay(question, choice, this.#isFresh(choice.snapshot, question, now) ? 'hit' : 'stale');
    }
    if (choice && !started && standsInPlace(choice, question) && !isProvisional(choice.snapshot.response)) {
      if (this.#isFresh(choice.snapshot, question, now)) return this.#replay(question, choice, 'hit');
    }
    const kin = choice?.snapshot ?? snapshots[0];
    const file =
      kin?.key.id === key.id && kin.file !== loopBack.index ? kin.file : store.fileOf(scope.folder, key);
    return this.#record(question, slotFor(question, choice, file), choice, started);
  }

  #isFresh(snapshot: Snapshot, {transit}: Question, now: number): boolean {
    const {mode} = this.library.settings;
    if (mode === 'record') return this.#recorder?.renewed.has(snapshot.ref) ?? false;
    return mode !== 'verify' && Math.max(0, now - snapshot.checkedAt) < this.library.ttlOf(transit.request);
  }

  #replay(question: Question, {snapshot, fit, sameHistory}: Choice, outcome: 'hit' | 'stale'): Answer {
    const {transit, writes} = question;
    const {request} = transit;
    transit.outcome = outcome;
    transit.file = snapshot.file;
    this.library.usedFiles.add(snapshot.file);
    this.library.askers.note(snapshot, request.headers);
    if (snapshot.anyBody && request.body !== EMPTY) {
      this.library.warn(
        `${this.library.label(request)} was answered by an entry from LoopBack's proxy, which fits any body. HCP_MODE=record records it with its own.`,
      );
    }
    if (!isSafeMethod(request.method)) {
      if (isSuccess(snapshot.response)) this.#noteWrite(question, snapshot, false);
    } else if (!sameHistory) {
      const since = (write: string | undefined): string => (write ? `after ${write}` : 'before any write');
      this.library.warn(
        `${this.library.label(request)} was not recorded ${since(writes[0]?.id)}, so the closest entry answered: ` +
          `the one recorded ${since(snapshot.after)}, in ${snapshot.file}. proxy.scope() gives each test its own history.`,
      );
    }
    const response = this.#replayer.respond(snapshot, transit);
    if (snapshot.conversation)
      return this.#conversations().replay(question, snapshot, response, outcome === 'hit');
    return fit === 'as stored'
      ? response
      : Promise.resolve(response).then(full => conditionalResponse(full, fit));
  }

  #loadRecorder(): Recorder {
    if (this.#recorder) return this.#recorder;
    const {Recorder} = require('./recorder') as typeof import('./recorder');
    return (this.#recorder = new Recorder(this.library, this.upstream));
  }

  #loadWebSockets(): WebSockets {
    const {WebSockets} = require('./websocket/websockets') as typeof import('./websocket/websockets');
    return (this.#webSockets ??= new WebSockets(this.library, this.upstream));
  }

  /** A handshake that is turned down is recorded like any answer. */
  async #fetch(question: Question, slot: Slot, started?: StartedCall): Promise<ProxyResponse> {
    const recorder = this.#loadRecorder();
    if (!question.transit.request.upgrade) return recorder.record(question, slot, started);
    question.transit.outcome = recorder.outcomeFor(slot);
    const answer = await this.#loadWebSockets().record(question, capture =>
      recorder.save(question, slot, capture),
    );
    return answer.upgraded ? answer : recorder.record(question, slot, () => Promise.resolve(answer));
  }

  async #record(
    question: Question,
    slot: Slot,
    fallback: Choice | undefined,
    started?: StartedCall,
  ): Promise<ProxyResponse> {
    const {library} = this;
    const {transit, writes, sequence} = question;
    const {request, client} = transit;
    const isRead = isSafeMethod(request.method);
    if (sequence) sequence.state.live = true;
    if (fallback) library.usedFiles.add(fallback.snapshot.file);
    let response: ProxyResponse;
    try {
      response = await this.#fetch(question, slot, started);
    } catch (error) {
      if (!fallback || library.settings.mode !== 'auto' || client.left.aborted) throw error;
      const reason = library.redactor.maskText(asError(error).message);
      library.warn(
        `Served the ${slot.previous ? 'expired' : 'closest'} snapshot ${fallback.snapshot.file}, as the backend failed: ${reason}`,
      );
      return this.#replay(question, fallback, 'stale');
    }
    if (!isRead) {
      if (isSuccess(response)) this.#noteWrite(question, slot, true);
    } else if (writes[0] && !writes[0].live) {
      library.warn(
        `${library.label(request)} was recorded after ${writes[0].id}, which a snapshot answered, so the backend ` +
          'may not have had that write. To record both together, run once with HCP_MODE=record.',
      );
    }
    return response;
  }

  #noteWrite({scope, key}: Question, slot: Slot, live: boolean): void {
    if (!this.#writeIds.has(slot)) this.#writeIds.set(slot, writeIdOf(slot, key));
    scope.history.note({id: this.#writeIds.get(slot)!, key, live});
  }
}
