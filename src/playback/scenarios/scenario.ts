import type {Snapshot} from '../../matching/snapshot';
import {Tally} from '../../timeline/tally';
import type {Rerecording} from '../record/rerecording';
import type {Met} from './met';

/** Entries that belong together, and how far this run has got with them. */
export class Scenario {
  readonly files = new Set<string>();
  /** Set once it is being recorded again. */
  recording?: Rerecording;
  /** The files that this run has used. */
  readonly used = new Set<string>();
  firstReplayed?: Met;
  lastReplayedWrite?: Met;
  hasLiveWrite = false;
  /** A forwarded write has succeeded, so the backend does have what the snapshots tell of. */
  hasProvenState = false;
  /** A snapshot has stood in for the backend. The client goes on from its answer, so the rest must replay too. */
  hasFallenBack = false;
  /** Why the new recording must not take the old one's place, unless the user has been told. */
  flaw?: string;
  /** The name of the debt that it has run up. */
  debtor?: string;
  readonly tally = new Tally();
  /** The names of its requests that the backend has answered. */
  readonly answered = new Set<string>();
  openCalls = 0;
  /** Set once its scope has been left, while calls are still open. */
  onIdle?: () => void;
  /** The one that it has become a part of. */
  #successor?: Scenario;

  /** `entries` are those of earlier runs. A `isWhole` scenario is all of a named scope. */
  constructor(
    readonly entries: Snapshot[],
    readonly isWhole = false,
  ) {
    for (const {file} of entries) this.files.add(file);
  }

  get current(): Scenario {
    return this.#successor?.current ?? this;
  }

  /** One request that depends on nothing, and so ages alone. */
  get isLone(): boolean {
    const hasOneStep = this.entries.length <= 1 || this.entries[0].key.kind === 'read';
    return !this.isWhole && this.files.size <= 1 && hasOneStep;
  }

  note(met: Met): void {
    this.files.add(met.file);
    this.used.add(met.file);
    if (met.isLive) this.hasLiveWrite ||= met.isWrite;
    else this.firstReplayed ??= met;
    if (met.isWrite && !met.isLive) this.lastReplayedWrite = met;
  }

  fallBack(): void {
    this.hasFallenBack = true;
    this.flaw = '';
  }

  /** A request has shown that the two are one. */
  absorb(other: Scenario): void {
    other.#successor = this;
    this.entries.push(...other.entries);
    for (const file of other.files) this.files.add(file);
    for (const file of other.used) this.used.add(file);
    for (const name of other.answered) this.answered.add(name);
    this.firstReplayed ??= other.firstReplayed;
    this.lastReplayedWrite ??= other.lastReplayedWrite;
    this.hasLiveWrite ||= other.hasLiveWrite;
    this.hasFallenBack ||= other.hasFallenBack;
    this.flaw ??= other.flaw;
    this.debtor ??= other.debtor;
    this.openCalls += other.openCalls;
    this.tally.absorb(other.tally);
    if (this.recording && other.recording) this.recording.absorb(other.recording);
    else this.recording?.include(other.entries);
    if (!this.recording) other.recording?.include(this.entries);
    this.recording ??= other.recording;
  }
}
