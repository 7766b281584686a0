import type {Write} from './history';
import type {Take} from './take';

/** So many calls after an overlap, the work that overlapped is taken to be still going on side by side. */
const RACE_LENGTH = 8;

/** The calls to the backend that are under way in one scope, and what each overlaps. */
export class BackendCalls {
  /** Until the end of their bodies, with their start times. */
  readonly #open = new Map<Take, number>();
  readonly #unanswered = new Set<Take>();
  /** The latest answered occurrence of the last few reads, by their ids. */
  readonly #reads = new Map<string, number>();
  #sinceOverlap = Infinity;

  constructor(private readonly now: () => number) {}

  begin(take: Take): void {
    const {step} = take;
    // Where there are several, they have marked each other already.
    if (this.#unanswered.size === 1) for (const other of this.#unanswered) other.step.concurrent = true;
    this.#sinceOverlap = this.#unanswered.size > 0 ? 0 : this.#sinceOverlap + 1;
    step.concurrent ||= this.#sinceOverlap <= RACE_LENGTH;
    if (step.concurrent && take.placement.write) step.reads = [...this.#reads].map(read => read.join('#'));
    this.#unanswered.add(take);
    this.#open.set(take, this.now());
  }

  noteWrite(write: Write): void {
    for (const [take, startedAt] of this.#open) take.noteWrite(write, Math.round(this.now() - startedAt));
  }

  noteAnswered(take: Take, readId?: string): void {
    this.#unanswered.delete(take);
    if (readId === undefined) return;
    const occurrence = Math.max(take.step.earlier + 1, this.#reads.get(readId) ?? 0);
    this.#reads.delete(readId);
    this.#reads.set(readId, occurrence);
    if (this.#reads.size > RACE_LENGTH) this.#reads.delete(this.#reads.keys().next().value!);
  }

  end(take: Take): void {
    this.#open.delete(take);
  }
}
