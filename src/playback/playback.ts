import {conditionalResponse} from '../matching/conditions';
import {type Key, rpcEndpointOf} from '../matching/key';
import type {RequestKeys} from '../matching/request-keys';
import type {Snapshot} from '../matching/snapshot';
import type {Variants} from '../matching/variants';
import type {ProxyRequest} from '../message/request';
import type {ProxyResponse} from '../message/response';
import type {Transit} from '../pipeline/exchange';
import type {Stage} from '../pipeline/pipeline';
import type {Redactor} from '../redaction';
import {loggedName} from '../store/log';
import type {SnapshotStore} from '../store/snapshot-store';
import {now} from '../support/clock';
import {debugChannel} from '../support/debug';
import {asError} from '../support/errors';
import type {Choice, Question} from '../timeline/question';
import type {Turn} from '../timeline/turn';
import {cachedRepeat, writeNeverCame} from '../timeline/warnings';
import {Admission} from './admission';
import type {Binder} from './binder';
import {echoFor} from './echoes';
import {isUnsent} from './failures';
import type {KeyedRequest} from './keyed-request';
import {isLogin, type SharedLogins} from './logins';
import type {LooseEntries} from './loose-entries';
import type {Answer, Protocol} from './protocol';
import type {Recorder, StartedCall} from './record/recorder';
import type {MissExplainer} from './replay/miss-explainer';
import type {Replayer} from './replay/replayer';
import type {RpcBatches} from './replay/rpc/batches';
import {gateFor, waitUntilDue} from './replay/waiting';
import type {ScenarioKeeper} from './scenarios/keeper';
import type {Watch} from './scenarios/watch';
import type {Scope} from './scope';

const debug = debugChannel('playback');

/** The timeline does no I/O, so its decisions are logged here. */
const debugTimeline = debugChannel('timeline');

interface Needs {
  store: SnapshotStore;
  keys: RequestKeys;
  variants: Variants;
  redactor: Redactor;
  replayer: Replayer;
  recorder: () => Recorder;
  missExplainer: () => MissExplainer;
  protocolOf: (request: ProxyRequest) => Protocol;
  logins: () => SharedLogins;
  questionOf: (keyed: KeyedRequest, snapshots: Snapshot[]) => Question;
  binder: Binder;
  keeper: ScenarioKeeper;
  rpcBatches: () => RpcBatches;
  looseEntries: LooseEntries;
  /** Entries that other tools have left, for a key that has none of ours. */
  findForeign: (request: ProxyRequest, scope: string, key: Key) => Promise<Snapshot[]>;
  /** An older snapshot answers if the backend fails. */
  fallsBack: boolean;
  warn: (message: string) => void;
}

/** Finds a request's snapshots, and carries out the timeline's decision on whether one of them or the backend answers. */
export class Playback implements Stage {
  readonly #admission = new Admission();
  readonly #warnedOfCached = new Set<string>();

  constructor(private readonly needs: Needs) {}

  answer(transit: Transit): Answer {
    const {scope} = transit;
    this.needs.keeper.enter(scope);
    const protocol = this.needs.protocolOf(transit.request);
    return protocol.receive(transit, scope, started => this.#identify(transit, scope, started));
  }

  #identify(transit: Transit, scope: Scope, started?: StartedCall): Answer {
    const key = this.needs.keys.identify(transit.request);
    const {binder} = this.needs;
    const keyed =
      'id' in key ? binder.bind(transit, scope, key) : key.then(sent => binder.bind(transit, scope, sent));
    return 'key' in keyed ? this.#lookUp(keyed, started) : keyed.then(bound => this.#lookUp(bound, started));
  }

  #lookUp(keyed: KeyedRequest, started?: StartedCall): Answer {
    if (keyed.scope.isTest && isLogin(keyed.key)) keyed.key = {...keyed.key, kind: 'read'};
    const {transit, scope, key} = keyed;
    const snapshots = this.#find(keyed);
    if (snapshots.some(entry => !entry.anyHeaders || entry.key.operation === key.operation))
      return this.#decide(keyed, snapshots, started);
    if (this.needs.keys.recognizeSecrets(transit.request, key))
      return this.#identify(transit, scope, started);
    const login = scope.isTest && !started ? this.#borrowLogin(keyed) : undefined;
    return login ?? this.#lookAmongForeign(keyed, started);
  }

  async #lookAmongForeign(sent: KeyedRequest, started?: StartedCall): Promise<ProxyResponse> {
    const {looseEntries, findForeign} = this.needs;
    const key = !started && looseEntries.existFor(sent) ? await looseEntries.keyFor(sent) : undefined;
    const keyed = key ? {...sent, key} : sent;
    const foreign = key ? [] : await findForeign(keyed.transit.request, keyed.scope.folder, keyed.key);
    // An equal request may have been recorded meanwhile.
    return this.#decide(keyed, foreign.length > 0 ? foreign : this.#find(keyed), started);
  }

  /** It is no step of this scope's timeline. */
  #borrowLogin(keyed: KeyedRequest): Answer | undefined {
    const {logins, questionOf, keeper, store, replayer} = this.needs;
    const {transit, scope} = keyed;
    const entry = logins().find(keyed);
    if (!entry) return undefined;
    const question = questionOf(keyed, [entry]);
    const isFresh = question.isFresh(entry);
    if (question.canAsk && (!isFresh || keeper.isRecordingWhole(scope))) return undefined;
    debug?.('replaying %s, the login of another scope', loggedName(entry.file));
    transit.outcome = isFresh ? 'hit' : 'stale';
    transit.file = entry.file;
    store.usedFiles.add(entry.file);
    keeper.noteReplayed(scope, entry);
    const echo = echoFor(keyed, entry, {
      isNewStep: false,
      isHeld: false,
      warn: text => this.#warn(keyed, [text]),
    });
    return replayer.respond(entry, transit, undefined, echo);
  }

  #find(keyed: KeyedRequest, thorough = false): Snapshot[] {
    return this.#admission.among(
      keyed,
      this.needs.store.find(keyed.scope.folder, keyed.key, now(), thorough),
    );
  }

  #decide(
    keyed: KeyedRequest,
    snapshots: Snapshot[],
    started?: StartedCall,
    mustAsk = started !== undefined,
    mayCompose = !mustAsk,
  ): Answer {
    const {transit, scope, key} = keyed;
    const {questionOf} = this.needs;
    let turn = scope.timeline.consider(questionOf(keyed, snapshots), mustAsk);
    // The right entry may lie in a file that was recorded with other options.
    if (snapshots.length > 0 && !turn.choice?.isExact && turn.action !== 'join') {
      const all = this.#find(keyed, true);
      if (all.length > snapshots.length) turn = scope.timeline.consider(questionOf(keyed, all), mustAsk);
    }
    const isInDoubt =
      !turn.repeats && !(turn.choice?.isExact && !turn.choice.isSpent) && turn.action !== 'wait';
    if (mayCompose && isInDoubt && (turn.choice?.step || !turn.choice) && rpcEndpointOf(key))
      return this.#compose(keyed, turn);
    const watch = turn.action === 'ask' ? this.needs.keeper.review(keyed, turn, !mustAsk) : undefined;
    debugTimeline?.(
      '%s, a %s by caller %d: %s, as %s',
      this.needs.redactor.label(transit.request),
      key.kind,
      turn.caller.number,
      turn.action,
      turn.reason,
    );
    switch (turn.action) {
      case 'replay':
        return this.#replay(keyed, turn);
      case 'ask':
        return this.#record(keyed, turn, watch, snapshots[0], started);
      case 'join':
        return this.#join(keyed, turn);
      case 'wait':
        return this.#wait(keyed, turn);
      case 'miss':
        return this.#miss(keyed, turn);
    }
  }

  /** A JSON-RPC request may have calls that were recorded in other batches. */
  async #compose(keyed: KeyedRequest, {choice, question}: Turn): Promise<ProxyResponse> {
    const {rpcBatches, questionOf, replayer} = this.needs;
    const {transit, scope} = keyed;
    const composed = await rpcBatches().compose(keyed, !choice && !question.canAsk, ({key}) => {
      const other = {...keyed, key};
      return scope.timeline.consider(questionOf(other, this.#find(other)));
    });
    if (!composed) return this.#decide(keyed, this.#find(keyed), undefined, false, false);
    const {entry, warnings} = composed;
    debug?.('replaying calls of %s and others', loggedName(entry.file));
    this.#warn(keyed, warnings);
    transit.outcome = question.isFresh(entry) ? 'hit' : 'stale';
    transit.file = entry.file;
    const echo = echoFor(keyed, entry, {
      isNewStep: false,
      isHeld: false,
      warn: text => this.#warn(keyed, [text]),
    });
    return replayer.respond(entry, transit, undefined, echo);
  }

  #replay(keyed: KeyedRequest, turn: Turn): Answer {
    const choice = turn.choice!;
    if (rpcEndpointOf(keyed.key)) this.needs.rpcBatches().noteReplayed(keyed, choice.entry);
    const isFresh = turn.question.canAsk ? !turn.isStale : turn.question.isFresh(choice.entry);
    this.#warn(keyed, keyed.scope.timeline.replay(turn));
    if (turn.repeats?.isLive) this.#noteCached(keyed, turn);
    return this.#play(keyed, turn, choice, isFresh ? 'hit' : 'stale');
  }

  #play(keyed: KeyedRequest, turn: Turn, choice: Choice, outcome: 'hit' | 'stale'): Answer {
    const {store, replayer, variants, protocolOf} = this.needs;
    const {transit, scope} = keyed;
    const {request, client} = transit;
    const {entry} = choice;
    transit.outcome = outcome;
    transit.file = entry.file;
    store.usedFiles.add(entry.file);
    const doubts = this.needs.keeper.noteReplayed(scope, entry);
    if (doubts) this.#warn(keyed, doubts);
    debug?.('replaying %s, after %d writes', loggedName(entry.file), choice.step?.writes ?? 0);
    const gate = gateFor(scope.timeline.writes, choice, client, () =>
      this.#warn(keyed, [writeNeverCame(entry)]),
    );
    const echo = echoFor(keyed, entry, {
      isNewStep: !turn.repeats && !choice.isSpent,
      isHeld: gate !== undefined || (choice.step?.during.length ?? 0) > 0,
      warn: text => this.#warn(keyed, [text]),
    });
    const response = protocolOf(request).replay(
      keyed,
      turn,
      replayer.respond(entry, transit, gate, echo),
      gate,
    );
    const fit = variants.fit(entry, keyed.headers)!;
    return fit === 'as stored'
      ? response
      : Promise.resolve(response).then(full => conditionalResponse(full, fit));
  }

  async #record(
    keyed: KeyedRequest,
    turn: Turn,
    watch?: Watch,
    sibling?: Snapshot,
    started?: StartedCall,
  ): Promise<ProxyResponse> {
    const {store, redactor, recorder, protocolOf, fallsBack, warn} = this.needs;
    const {request, client} = keyed.transit;
    const target = recorder().begin(keyed, turn, sibling, watch);
    const {call} = target;
    const {fallback} = call;
    debug?.('asking the backend, for %s', loggedName(target.file));
    if (fallback) store.usedFiles.add(fallback.entry.file);
    try {
      const response = await protocolOf(request).record(keyed, target, started);
      watch?.answered(response);
      const warnings = call.answered(response.status, 'backend');
      if (!watch?.doubt?.isSure) this.#warn(keyed, warnings);
      return response;
    } catch (error) {
      if (!fallback || !fallsBack || client.left.aborted) {
        call.answered(undefined, isUnsent(error) ? 'nobody' : 'backend');
        throw error;
      }
      const reason = redactor.maskText(asError(error).message);
      const age = turn.question.isFresh(fallback.entry) ? 'closest' : 'expired';
      warn(`Served the ${age} snapshot ${fallback.entry.file}, as the backend failed: ${reason}`);
      this.#warn(keyed, keyed.scope.timeline.doubtsAbout(turn.question, fallback));
      watch?.fellBack();
      call.answered(fallback.entry.response.status, 'fallback');
      return this.#play(keyed, turn, fallback, 'stale');
    }
  }

  async #join(keyed: KeyedRequest, turn: Turn): Promise<ProxyResponse> {
    const shared = await this.needs.recorder().join(turn, keyed.transit);
    if (shared === 'stored') return this.#decide(keyed, this.#find(keyed));
    if (!shared) return this.#decide(keyed, this.#find(keyed), undefined, true);
    this.#noteCached(keyed, turn);
    return shared;
  }

  async #wait(keyed: KeyedRequest, {choice}: Turn): Promise<ProxyResponse> {
    await waitUntilDue(keyed.scope.timeline.writes, choice!.step!, keyed.transit.client.left);
    return this.#decide(keyed, this.#find(keyed));
  }

  async #miss(keyed: KeyedRequest, {obstacle}: Turn): Promise<never> {
    throw await this.needs.missExplainer().explain(keyed, obstacle);
  }

  /** A backend may well have answered these in another way the second time. */
  #noteCached(keyed: KeyedRequest, {question, choice}: Turn): void {
    const isStream = question.isUpgrade || (choice?.entry.response.open ?? false);
    const what = question.key.kind === 'plain POST' ? 'POST' : isStream ? 'connection' : undefined;
    if (!what || question.sequence === false || this.#warnedOfCached.has(what)) return;
    this.#warnedOfCached.add(what);
    this.#warn(keyed, [cachedRepeat(what)]);
  }

  #warn({transit}: KeyedRequest, warnings: string[]): void {
    for (const text of warnings) this.needs.warn(`${this.needs.redactor.label(transit.request)} ${text}`);
  }
}
