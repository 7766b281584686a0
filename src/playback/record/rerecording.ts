import type {Snapshot} from '../../matching/snapshot';
import type {SnapshotStore} from '../../store/snapshot-store';
import {now} from '../../support/clock';
import {type Outcome, tiesAfter} from '../../timeline/ties';

/** A scenario's new recording. The old one stays in place until this is complete. */
export class Rerecording {
  state: 'open' | 'complete' | 'abandoned' = 'open';
  /** The store adds the new name of a file that moves. */
  readonly #files = new Set<string>();
  readonly #before = new Map<string, Snapshot>();
  /** By `ref`: when the backend gave an entry's answer again. */
  readonly #confirmedAt = new Map<string, number>();

  constructor(
    private readonly store: SnapshotStore,
    before: Snapshot[],
  ) {
    this.include(before);
  }

  /** For entries that turn out to belong to the scenario too. */
  include(entries: Snapshot[]): void {
    for (const entry of entries) {
      this.#before.set(entry.ref, entry);
      this.hold(entry.file);
    }
  }

  /** Goes on as one with `other`, which is of no use afterwards. */
  absorb(other: Rerecording): void {
    this.include([...other.#before.values()]);
    for (const file of other.#files) this.hold(file);
    for (const [ref, time] of other.#confirmedAt) this.#confirmedAt.set(ref, time);
  }

  /** From now on, changes to the file wait with the others. */
  hold(file: string): void {
    if (this.state === 'open') this.store.hold(file, this.#files);
  }

  confirm({ref}: Snapshot): void {
    this.#confirmedAt.set(ref, now());
  }

  /** Undefined for an old entry whose answer the backend has yet to give again. */
  checkedAt({ref, checkedAt}: Snapshot): number | undefined {
    return this.#confirmedAt.get(ref) ?? (this.#before.has(ref) ? undefined : checkedAt);
  }

  outcome(): Outcome {
    const {store} = this;
    const present = [...this.#files].flatMap(file => store.readOrSkip(file));
    const isOld = ({ref}: Snapshot): boolean => this.#before.has(ref);
    return {
      before: [...this.#before.values()],
      added: present.filter(entry => !isOld(entry)),
      confirmed: present.filter(entry => isOld(entry) && this.#confirmedAt.has(entry.ref)),
      unasked: present.filter(entry => isOld(entry) && !this.#confirmedAt.has(entry.ref)),
      isNamedScope: present.some(({file}) => store.scopeOf(file) !== ''),
    };
  }

  complete(): void {
    const {store} = this;
    const outcome = this.outcome();
    try {
      for (const [entry, ties] of tiesAfter(outcome)) store.tie(entry, ties);
    } catch (error) {
      this.abandon();
      throw error;
    }
    this.state = 'complete';
    store.release(this.#files, 'commit');
    for (const entry of outcome.confirmed) store.noteAge(entry, this.#confirmedAt.get(entry.ref)!);
    for (const entry of outcome.unasked) store.noteAge(entry, 'unasked');
  }

  abandon(): void {
    this.state = 'abandoned';
    this.store.release(this.#files, 'discard');
  }
}
