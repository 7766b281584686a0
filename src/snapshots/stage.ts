import path from 'node:path';
import {asError} from '../errors';
import type {Transit} from '../exchange';
import {lazy} from '../lazy';
import {EMPTY} from '../message/body';
import {isSafeMethod, summarize} from '../message/request';
import type {ProxyResponse} from '../message/response';
import {readWhole} from '../message/spool';
import type {Stage} from '../pipeline';
import type {Upstream} from '../upstream/upstream';
import {type Choice, choose, type Question} from './choice';
import {fileNameOf, type Key, stemOf} from './key';
import type {Library} from './library';
import {conditionalResponse} from './matching/conditions';
import {shortHash} from './names';
import type {Recorder, Slot} from './recorder';
import {Replayer} from './replay';
import type {Scope} from './scope';
import type {Snapshot} from './store';

type Answer = ProxyResponse | Promise<ProxyResponse>;

/** Answers that say "try again", which a snapshot would turn into "never". */
const isTransient = (status: number): boolean => status === 429 || (status >= 502 && status <= 504);

/** Decides, by mode, age and history, whether a snapshot or the backend answers. */
export class SnapshotStage implements Stage {
  readonly #replayer: Replayer;
  readonly #replayedFiles = new Set<string>();
  readonly #writeIds = new WeakMap<Slot, string>();
  /** Loaded with the first request that needs the backend. */
  #recorder?: Recorder;

  readonly #explainer = lazy(() => {
    const {MissExplainer} = require('./miss') as typeof import('./miss');
    return new MissExplainer(this.library.store, this.library.identifier, this.library.variants);
  });

  constructor(
    private readonly library: Library,
    private readonly upstream: Upstream,
    private readonly currentScope: () => Scope,
  ) {
    this.#replayer = new Replayer(library.bodies, library.redactor);
  }

  answer(transit: Transit): Answer {
    const {request} = transit;
    if (this.library.settings.mode === 'passthrough') {
      transit.outcome = 'forwarded';
      return this.upstream.send(request, transit.client.left);
    }
    const scope = this.currentScope();
    return request.body === EMPTY ? this.#identify(transit, scope) : this.#readBody(transit, scope);
  }

  async close(): Promise<void> {
    await this.#recorder?.close(this.#replayedFiles);
  }

  async #readBody(transit: Transit, scope: Scope): Promise<ProxyResponse> {
    transit.request.body = await readWhole(transit.request.body);
    return this.#identify(transit, scope);
  }

  #identify(transit: Transit, scope: Scope): Answer {
    const key = this.library.identifier.identify(transit.request);
    return 'id' in key
      ? this.#decide(transit, scope, key)
      : key.then(known => this.#decide(transit, scope, known));
  }

  #decide(transit: Transit, scope: Scope, key: Key): Answer {
    const {store, identifier, variants, settings} = this.library;
    const now = Date.now();
    const snapshots = store.find(scope.folder, key, now);
    if (snapshots.length === 0 && identifier.recognizeSecrets(transit.request))
      return this.#identify(transit, scope);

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
      choice = choose(store.find(scope.folder, key, now, true), question, variants);
    if (settings.mode === 'replay') {
      if (!choice)
        return this.#explainer()
          .explain(question)
          .then(miss => Promise.reject(miss));
      return this.#replay(question, choice, this.#isFresh(choice.snapshot, question, now) ? 'hit' : 'stale');
    }
    if (choice && standsInPlace(choice, question) && !isTransient(choice.snapshot.response.status)) {
      if (this.#isFresh(choice.snapshot, question, now)) return this.#replay(question, choice, 'hit');
    }
    const file = (choice?.snapshot ?? snapshots[0])?.file ?? store.fileOf(scope.folder, key);
    return this.#record(question, slotFor(question, choice, file), choice);
  }

  #isFresh(snapshot: Snapshot, {transit}: Question, now: number): boolean {
    const {mode, ttl} = this.library.settings;
    if (mode === 'record') return this.#recorder?.renewed.has(snapshot.ref) ?? false;
    return (
      Math.max(0, now - snapshot.startedAt) <
      (typeof ttl === 'number' ? ttl : ttl(summarize(transit.request)))
    );
  }

  #replay(question: Question, {snapshot, fit, sameHistory}: Choice, outcome: 'hit' | 'stale'): Answer {
    const {transit, writes} = question;
    const {request} = transit;
    transit.outcome = outcome;
    transit.file = snapshot.file;
    this.#replayedFiles.add(snapshot.file);
    this.library.askers.note(snapshot, request.headers);
    if (!isSafeMethod(request.method)) {
      this.#noteWrite(question, snapshot, snapshot.response.status, false);
    } else if (!sameHistory) {
      const since = (write: string | undefined): string => (write ? `after ${write}` : 'before any write');
      this.library.warn(
        `${this.library.label(request)} was not recorded ${since(writes[0]?.id)}, so the closest entry answered: ` +
          `the one recorded ${since(snapshot.after)}, in ${snapshot.file}. proxy.scope() gives each test its own history.`,
      );
    }
    const response = this.#replayer.respond(snapshot, request);
    return fit === 'as stored'
      ? response
      : Promise.resolve(response).then(full => conditionalResponse(full, fit));
  }

  async #record(question: Question, slot: Slot, fallback: Choice | undefined): Promise<ProxyResponse> {
    const {library} = this;
    const {transit, writes, sequence} = question;
    const {request, client} = transit;
    const isRead = isSafeMethod(request.method);
    if (sequence) sequence.state.live = true;
    if (!this.#recorder) {
      const {Recorder} = require('./recorder') as typeof import('./recorder');
      this.#recorder = new Recorder(library, this.upstream);
    }
    let response: ProxyResponse;
    try {
      response = await this.#recorder.record(question, slot);
    } catch (error) {
      if (!fallback || library.settings.mode !== 'auto' || client.left.aborted) throw error;
      const reason = library.redactor.maskText(asError(error).message);
      library.warn(
        `Served the ${slot.previous ? 'expired' : 'closest'} snapshot ${fallback.snapshot.file}, as the backend failed: ${reason}`,
      );
      return this.#replay(question, fallback, 'stale');
    }
    if (!isRead) {
      this.#noteWrite(question, slot, response.status, true);
    } else if (writes[0] && !writes[0].live) {
      library.warn(
        `${library.label(request)} was recorded after ${writes[0].id}, which a snapshot answered, so the backend ` +
          'may not have had that write. To record both together, run once with HCP_MODE=record.',
      );
    }
    return response;
  }

  #noteWrite({scope, key}: Question, slot: Slot, status: number, live: boolean): void {
    if (status >= 400) return;
    if (!this.#writeIds.has(slot)) this.#writeIds.set(slot, writeIdOf(slot, key));
    scope.history.note({id: this.#writeIds.get(slot)!, key, live});
  }
}

/** By the name that the file was given, which outlasts new match options. A renamed file's is worked out again. */
function writeIdOf({file, after, sequence}: Slot, key: Key): string {
  const name = stemOf(path.basename(file)) === undefined ? fileNameOf(key) : file;
  return (
    path.basename(name, '.har') + (sequence ? `#${sequence}` : '') + (after ? `+${shortHash(after, 6)}` : '')
  );
}

/** A poll starts over after a write. */
function nextInSequence({scope, key, writes}: Question): Question['sequence'] {
  const id = isSafeMethod(key.method) ? `${key.id} ${writes[0]?.id}` : key.id;
  const state = scope.sequences.get(id) ?? {count: 0, live: false};
  scope.sequences.set(id, state);
  return {index: state.count++, state};
}

/** A read belongs to the write before it; a write only if it has to be sent again. */
function dependsOnHistory({scope, key, writes, sequence}: Question): boolean {
  return isSafeMethod(key.method) || (!sequence && scope.history.isOvertaken(key, writes[0]));
}

/** Whether the entry was recorded for this point of a run, rather than being only the closest. */
function standsInPlace({snapshot, sameHistory}: Choice, question: Question): boolean {
  if (!sameHistory && dependsOnHistory(question)) return false;
  return !question.sequence || (snapshot.sequence !== undefined && !question.sequence.state.live);
}

function slotFor(question: Question, choice: Choice | undefined, file: string): Slot {
  const after = dependsOnHistory(question) ? question.writes[0]?.id : choice?.snapshot.after;
  const sequence = question.sequence?.index;
  const old = choice?.snapshot;
  const renews = old && old.after === after && (old.sequence ?? 0) === (sequence ?? 0);
  return {file, after, sequence, previous: renews ? old : undefined};
}
