// What must hold of the runs and the commits. A run is what `Runs.run()` resolves with.

/** Stale data may outlast one day's work on a healthy backend, but not this many. */
const CHANCES_TO_REFRESH = 2;

const failuresOf = run => run.failures.map(({name, error}) => `${name}: ${error}`).join('; ');

class Invariants {
  #missedChances = new Map();

  constructor(diary) {
    this.diary = diary;
  }

  replayPasses(run) {
    if (run.passed && run.misses.length === 0) return;
    this.diary.breach('what was committed replays', failuresOf(run) || run.misses[0].message);
  }

  /** The one exception is a request that `edit` brought, sent with a warning that names it. */
  writesComeWhole(run, edit) {
    for (const {request, orphaned, step} of run.calls.filter(call => call.orphaned)) {
      const [method, path] = request.split(' ');
      const isNew = edit?.brought?.(step);
      const isWarnedOf = run.warnings.some(text => text.includes(method) && text.includes(path));
      if (isNew && isWarnedOf) continue;
      const why = isNew ? 'it is new, but no warning names it' : 'it is not new';
      this.diary.breach('no write comes without those it depends on', `${request}: ${orphaned}, and ${why}`);
    }
  }

  unchangedSuitePasses(run) {
    if (run.passed || run.weather.isHalfWay) return;
    this.diary.breach('an unchanged suite passes in auto', failuresOf(run));
  }

  /** A new step may fail once, as the backend lacks what was replayed. The next run must record it all. */
  changedSuiteRecovers(runs) {
    const last = runs.at(-1);
    if (last.passed || runs.some(run => run.weather.failure)) return;
    this.diary.breach('a changed suite passes when it is run again', failuresOf(last));
  }

  staysOffline(run) {
    if (run.calls.length === 0) return;
    const requests = run.calls.map(call => call.request).join(', ');
    this.diary.breach('a run straight after a quiet one makes no backend calls', requests);
  }

  /** `due` is the backend's edition of one ttl ago. `hadChance`: a whole, healthy run came before this replay. */
  dataIsRefreshed(replay, due, hadChance) {
    for (const {name, edition} of replay.results.filter(result => !result.error)) {
      const missed = edition >= due ? 0 : (this.#missedChances.get(name) ?? 0) + Number(hadChance);
      this.#missedChances.set(name, missed);
      if (missed < CHANCES_TO_REFRESH) continue;
      const detail = `${name} replays edition ${edition}, though ${due} came over a ttl ago`;
      this.diary.breach("the backend's changes reach the commits", detail);
    }
  }

  historyIsClean(repository, credentials) {
    const leak = repository.findInHistory(credentials);
    if (leak) this.diary.breach('no commit holds a credential', `${leak.value} is in "${leak.commits[0]}"`);
  }
}

module.exports = {Invariants};
