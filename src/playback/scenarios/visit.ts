import type {Key} from '../../matching/key';
import type {Snapshot} from '../../matching/snapshot';
import type {SnapshotStore} from '../../store/snapshot-store';
import {getOrCreate} from '../../support/maps';
import {Membership} from '../../timeline/membership';
import type {Met, MetLog} from './met';
import type {Scenario} from './scenario';

let visits = 0;

/** What one scope has met, from entering it to leaving it. */
export class Visit {
  readonly serial = ++visits;
  readonly isNamed: boolean;
  /** By file, and then by `ref`. */
  readonly #met = new Map<string, Map<string, Met>>();
  /** By file. They are made only once the backend is needed. */
  readonly scenarios = new Map<string, Scenario>();
  readonly membership = new Membership();
  #entries?: Snapshot[];

  constructor(
    readonly folder: string,
    private readonly store: SnapshotStore,
    private readonly log?: MetLog,
  ) {
    this.isNamed = folder !== '';
  }

  /** The name of the debt that a whole scope runs up. */
  get debtor(): string {
    return `scope ${this.folder}`;
  }

  /** All that the scope had when this was first needed. */
  entries(): Snapshot[] {
    if (!this.#entries) {
      this.#entries = this.store.entriesIn(this.folder);
      for (const entry of this.#entries) this.membership.learn(entry);
    }
    return this.#entries;
  }

  hasMet({file, ref}: Snapshot): boolean {
    return this.#met.get(file)?.has(ref) ?? false;
  }

  metIn(files: Iterable<string> = this.#met.keys()): Met[] {
    return [...files].flatMap(file => [...(this.#met.get(file)?.values() ?? [])]);
  }

  isLive({file, ref}: Snapshot): boolean {
    return this.#met.get(file)?.get(ref)?.isLive ?? false;
  }

  note({file, ref, key}: {file: string; ref: string; key: Key}, isLive: boolean): Met {
    const met = {file, ref, isWrite: key.kind !== 'read', isLive, serial: this.serial};
    const inFile = getOrCreate(this.#met, file, () => new Map());
    if (!inFile.get(ref)?.isLive) this.log?.add(met);
    inFile.set(ref, met);
    this.scenarios.get(file)?.note(met);
    return met;
  }
}
