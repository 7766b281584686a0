import type {Write} from './history';
import type {Take} from './take';

/** The calls to the backend that are under way in one scope, and what each overlaps. */
export class BackendCalls {
  /** Until the end of their bodies, with their start times. */
  readonly #open = new Map<Take, number>();
  readonly #unanswered = new Set<Take>();

  constructor(private readonly now: () => number) {}

  begin(take: Take): void {
    // Where there are several, they have marked each other already.
    if (this.#unanswered.size === 1) for (const other of this.#unanswered) other.step.concurrent = true;
    take.step.concurrent ||= this.#unanswered.size > 0;
    this.#unanswered.add(take);
    this.#open.set(take, this.now());
  }

  noteWrite(write: Write): void {
    for (const [take, startedAt] of this.#open) take.noteWrite(write, Math.round(this.now() - startedAt));
  }

  noteAnswered(take: Take): void {
    this.#unanswered.delete(take);
  }

  end(take: Take): void {
    this.#open.delete(take);
  }
}
