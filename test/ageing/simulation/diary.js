const assert = require('node:assert/strict');
const debug = require('debug')('simulation');

const LINES_SHOWN = 14;

/** What happened, and which invariants it broke. `DEBUG=simulation` prints it all as it goes. */
class Diary {
  day = 0;
  #lines = [];
  #breaches = new Map();

  constructor(seed) {
    this.seed = seed;
  }

  note(text) {
    const line = `day ${this.day}: ${text}`;
    this.#lines.push(line);
    debug('%s', line);
  }

  /** The days go on, so that one invariant does not hide the others. Each keeps the story of its first breach. */
  breach(invariant, detail) {
    debug('BROKEN: %s: %s', invariant, detail);
    const first = {day: this.day, detail, story: this.#lines.slice(-LINES_SHOWN), count: 0};
    if (!this.#breaches.has(invariant)) this.#breaches.set(invariant, first);
    this.#breaches.get(invariant).count++;
  }

  assertNoBreach() {
    if (this.#breaches.size === 0) return;
    const accounts = [...this.#breaches].map(([invariant, {day, detail, story, count}]) =>
      [`Broken ${count}x, first on day ${day}: ${invariant}`, detail, ...story.map(line => `| ${line}`)].join(
        '\n  ',
      ),
    );
    const heading = `Seed ${this.seed}, FUZZ_SEED=${process.env.FUZZ_SEED ?? 0}; DEBUG=simulation prints every day.`;
    assert.fail([heading, ...accounts].join('\n\n'));
  }
}

module.exports = {Diary};
