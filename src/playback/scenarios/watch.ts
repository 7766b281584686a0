import type {RecordedResponse} from '../../har/entry';
import type {Key} from '../../matching/key';
import type {Snapshot} from '../../matching/snapshot';
import {isSuccess} from '../../matching/statuses';
import type {Debts} from '../../store/debts';
import {routeOf} from '../../timeline/tally';
import type {Rerecording} from '../record/rerecording';
import type {Scenario} from './scenario';
import type {Visit} from './visit';

/** A reason to think that the backend lacks what a request depends on. */
export interface Doubt {
  /** Else it counts only if the answer looks like it. */
  isSure: boolean;
  /** The name of the snapshot that answered in the backend's place; empty if that is not known. */
  after: string;
  /** Has the next run record the two together. */
  owe(): void;
}

interface Setup {
  visit: Visit;
  key: Key;
  /** Those by which a debt may know the request. */
  names: string[];
  scenario?: Scenario;
  doubt?: Doubt;
  placeholders: string[];
  debts: Debts;
  /** Called once the backend has carried the request out. */
  onLive: () => void;
}

type Head = Pick<RecordedResponse, 'status' | 'headers'>;

/** Tells a scenario what becomes of one call to the backend. */
export class Watch {
  readonly doubt?: Doubt;
  readonly sendsPlaceholder: boolean;
  #stored?: Head;
  #hasEnded = false;

  constructor(private readonly setup: Setup) {
    this.doubt = setup.doubt;
    this.sendsPlaceholder = setup.placeholders.length > 0;
    if (setup.scenario) setup.scenario.openCalls++;
  }

  get #scenario(): Scenario | undefined {
    return this.setup.scenario?.current;
  }

  get recording(): Rerecording | undefined {
    return this.#scenario?.recording;
  }

  /** For a request with a new id: the old recording's entry with the old one. */
  get precedent(): Snapshot | undefined {
    const route = routeOf(this.setup.key);
    return this.recording && this.#scenario!.entries.find(({key}) => routeOf(key) === route);
  }

  get hasProvenState(): boolean {
    return this.#scenario?.hasProvenState ?? false;
  }

  /** The backend's head has come. */
  answered(head: Head): void {
    const scenario = this.#scenario;
    if (isSuccess(head)) this.setup.onLive();
    if (!scenario || this.setup.key.kind === 'read') return;
    scenario.hasLiveWrite = true;
    scenario.hasProvenState ||= this.doubt !== undefined && !this.sendsPlaceholder && head.status < 300;
  }

  stored(entry: {file: string; ref: string}, head: Head): void {
    const {visit, key, names, debts} = this.setup;
    const scenario = this.#scenario;
    this.#stored = head;
    if (scenario && !visit.scenarios.has(entry.file)) visit.scenarios.set(entry.file, scenario);
    const met = visit.note({...entry, key}, true);
    scenario?.note(met);
    if (this.doubt?.isSure) return;
    if (!scenario?.recording) debts.pay(names, [entry.file]);
    else if (isSuccess(head) || !this.doubt) for (const name of names) scenario.answered.add(name);
  }

  /** The answer is left out of the recording, and the user has been told why. */
  spoil(): void {
    if (this.#scenario?.recording) this.#scenario.flaw = '';
  }

  fellBack(): void {
    if (this.#scenario && !this.#scenario.isLone) this.#scenario.fallBack();
  }

  end(): void {
    const scenario = this.#scenario;
    if (!scenario || this.#hasEnded) return;
    this.#hasEnded = true;
    scenario.tally.note(this.setup.key, this.#stored);
    if (--scenario.openCalls === 0) scenario.onIdle?.();
  }
}
