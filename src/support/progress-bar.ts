import {monotonicNow} from './clock';

const WIDTH = 24;
const REDRAW_MS = 80;

/** A progress bar on stderr. It shows only on a terminal. */
export class ProgressBar {
  #drawnAt = -Infinity;
  #isShown = false;

  /** Without a `share`, only the label shows. */
  update(share: number | undefined, label: string): void {
    if (!process.stderr.isTTY || monotonicNow() - this.#drawnAt < REDRAW_MS) return;
    const filled = Math.round(Math.min(1, share ?? 0) * WIDTH);
    const bar = share === undefined ? '' : `[${'#'.repeat(filled).padEnd(WIDTH, '-')}] `;
    process.stderr.write(`\r${(bar + label).slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.#drawnAt = monotonicNow();
    this.#isShown = true;
  }

  clear(): void {
    if (this.#isShown) process.stderr.write('\r\x1b[K');
    this.#isShown = false;
  }
}
