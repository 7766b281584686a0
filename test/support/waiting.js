const {setTimeout: sleep} = require('node:timers/promises');

/** Polls until `condition` gives something truthy, and returns that. The test's time-out bounds it. */
async function until(condition) {
  for (let tries = 0; tries < 2000; tries++) {
    const result = await condition();
    if (result) return result;
    await sleep(5);
  }
  throw new Error(`never true: ${condition}`);
}

/**
 * Allows time for what gives no sign of having happened. A stalled process would sleep through one timer
 * with its I/O still to do, so this takes many, each with a turn of the event loop.
 */
async function allow(milliseconds) {
  for (let passed = 0; passed < milliseconds; passed += 2) await sleep(2);
}

/** The value of `read` once it has stopped changing. */
async function settled(read) {
  for (let last; last !== read(); await sleep(250)) last = read();
  return read();
}

module.exports = {until, allow, settled, sleep};
