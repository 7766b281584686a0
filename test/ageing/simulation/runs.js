// One run of a checkout's suite through a new proxy, at the simulated time.
const path = require('node:path');
const {hcp} = require('../../support/cli');
const {HOST, SECRETS} = require('./backend');
const {runTests} = require('./programs');
const {startProxyThread} = require('./proxy-thread');

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const DUMMIES = {API_KEY: 'dummy-api-key', PASSWORD: 'dummy-password'};

const UP = {name: 'up'};
const downWith = how => ({name: `down (${how})`, failure: {how, from: 0, length: Infinity}});
const failingHalfWay = (how, from, length) => ({
  name: `failing (${how}) from call ${from + 1}${length === Infinity ? '' : ` to ${from + length}`}`,
  failure: {how, from, length},
  isHalfWay: true,
});

class Runs {
  #thread = startProxyThread();
  /** In the future, since prune keeps the files whose real time is later than the start of the run. */
  #firstDay = (Math.ceil(Date.now() / DAY) + 1) * DAY;
  #time = 0;

  constructor({backend, diary, ttlDays, scoped, sharesLogin}) {
    Object.assign(this, {backend, diary, ttl: ttlDays * DAY, scoped, sharesLogin});
  }

  /** `only` is a list of test names. */
  async run(clone, {weather = UP, mode = 'auto', secrets = SECRETS, only, thread = this.#thread} = {}) {
    const {backend, diary, ttl, scoped, sharesLogin} = this;
    this.#time = Math.max(this.#time + 10 * MINUTE, this.#firstDay + diary.day * DAY);
    const {port, calls} = backend.beginRun(weather.failure);
    const upstream = {hosts: {[HOST]: `127.0.0.1:${port}`}};
    const steps = [];
    const results = await runTests(
      clone.tests.filter(({name}) => !only || only.includes(name)),
      {
        port: await thread.start({cachePath: clone.snapshots, mode, ttl, secrets, upstream}, this.#time),
        secrets,
        sharesLogin,
        enter: name => scoped && thread.scope(name),
        onRequest: step => steps.push({...step, firstCall: calls.length}),
      },
    );
    const {warnings, misses, hits, stale} = await thread.stop();
    calls.forEach((call, index) => (call.step = steps.findLast(step => step.firstCall <= index)));

    const failures = results.filter(result => result.error);
    const passed = failures.length === 0;
    const outcome = passed ? 'passes' : `FAILS ${failures.map(({name}) => name).join(', ')}`;
    const live = [...new Set(calls.map(call => call.step.name))].join(', ');
    diary.note(
      `${clone.name} runs ${only?.join(', ') ?? 'all'} in ${mode}, backend ${weather.name}: ${outcome} ` +
        `(${hits} hits, ${stale} stale, ${warnings.length} warnings, ${calls.length} calls${live && ` by ${live}`})`,
    );
    const isQuiet = passed && warnings.length === 0;
    return {weather, results, failures, passed, isQuiet, calls, warnings, misses};
  }

  /** Prune goes by the log of a process that has ended, so this run has a thread to itself. */
  async runAndPrune(clone) {
    const thread = startProxyThread({HCP_RUN_ID: `day-${this.diary.day}`});
    const run = await this.run(clone, {thread});
    await thread.exit();
    if (!run.passed) return run;
    const env = {
      NODE_OPTIONS: `--require ${JSON.stringify(path.join(__dirname, 'clock.js'))}`,
      SIMULATED_TIME: String(this.#time + MINUTE),
    };
    const {code, stderr} = await hcp(['prune', '--yes', '--dir', clone.snapshots], {cwd: clone.folder, env});
    this.diary.note(`${clone.name} prunes: ${stderr.trim()}`);
    if (code !== 0) this.diary.breach('prune accepts a whole passing run', stderr.trim());
    return run;
  }
}

module.exports = {Runs, DUMMIES, UP, downWith, failingHalfWay};
