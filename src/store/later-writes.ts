import {monotonicNow} from '../support/clock';
import {clearTimeout, hostProcess, setTimeout} from '../support/timers';

const SOONEST_MS = 250;
const MOST_SHARE_OF_TIME = 1 / 20;

/** Puts off writing long files anew, so that it takes a fixed share of the time however long they get. */
export class LaterWrites {
  readonly #due = new Map<string, () => void>();
  #timer?: NodeJS.Timeout;
  #lastTookMs = 0;

  /** Once for each file, at the latest as the process exits. `write` must not throw. */
  do(file: string, write: () => void): void {
    this.#due.set(file, write);
    if (this.#timer) return;
    this.#timer = setTimeout(this.flush, Math.max(SOONEST_MS, this.#lastTookMs / MOST_SHARE_OF_TIME)).unref();
    hostProcess.on('exit', this.flush);
  }

  isDue(file: string): boolean {
    return this.#due.has(file);
  }

  flushOne(file: string): void {
    this.#due.get(file)?.();
    this.#due.delete(file);
  }

  readonly flush = (): void => {
    if (!this.#timer) return;
    const start = monotonicNow();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    hostProcess.off('exit', this.flush);
    for (const write of this.#due.values()) write();
    this.#due.clear();
    this.#lastTookMs = monotonicNow() - start;
  };
}
