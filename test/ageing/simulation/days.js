// The life of a project: what two developers, CI and the backend do on each day.
const {seeded} = require('../../support/random');
const {Backend} = require('./backend');
const {createRepository} = require('./clones');
const {Diary} = require('./diary');
const {Invariants} = require('./invariants');
const {EXTRA_STEPS, KINDS} = require('./programs');
const {Runs, DUMMIES, UP, downWith, failingHalfWay} = require('./runs');

const MOST_RUNS = 3;
const TEST_COUNT = {least: 4, most: 7};

class Project {
  #testsWritten = 0;
  /** The backend's edition on each day. */
  #editions = [];
  /** CI's replay of the last push. */
  #replay;

  constructor({seed, ttlDays, scoped, sharesLogin}, backend, diary) {
    Object.assign(this, {ttlDays, scoped, backend, diary});
    this.random = seeded(seed);
    this.runs = new Runs({backend, diary, ttlDays, scoped, sharesLogin});
    this.check = new Invariants(diary);
    this.repository = createRepository();
  }

  async begin() {
    const ann = this.repository.clone('ann');
    ann.tests = KINDS.map(kind => this.#newTest(kind));
    this.#editions.push(this.backend.edition);
    const run = await this.runs.run(ann);
    this.check.writesComeWhole(run);
    this.check.unchangedSuitePasses(run);
    this.#commit(ann);
    ann.push();
    this.developers = [ann, this.repository.clone('bob')];
    this.ci = this.repository.clone('ci');
    await this.#runCi(true);
  }

  async liveOneDay() {
    this.#changeBackend();
    const hadChance = this.#chance(55) && (await this.#develop());
    await this.#runCi(hadChance);
  }

  #chance(percent) {
    return this.random.below(100) < percent;
  }

  #changeBackend() {
    if (this.#chance(10)) {
      this.backend.reset();
      this.diary.note('the backend is reset');
    }
    if (this.#chance(12)) this.diary.note(`the backend's data reaches edition ${++this.backend.edition}`);
    this.#editions.push(this.backend.edition);
  }

  #weather() {
    const {pick, below} = this.random;
    if (this.#chance(70)) return UP;
    if (this.#chance(45)) return downWith(pick(['refuse', '503']));
    return failingHalfWay(pick(['reset', '503']), below(6), pick([1, 2, Infinity]));
  }

  #newTest(kind) {
    return {name: `${kind}-${++this.#testsWritten}`, kind, level: 0};
  }

  /** Now and then changes the suite. Returns the test's `name`, and `brought(step)` if any requests are new. */
  #edit(clone) {
    if (!this.#chance(35)) return undefined;
    const {pick, below} = this.random;
    const {tests} = clone;
    const extensible = tests.filter(({kind, level}) => level < EXTRA_STEPS[kind]);
    const action = pick([
      ...(tests.length < TEST_COUNT.most ? ['adds'] : []),
      ...(tests.length > TEST_COUNT.least ? ['removes'] : []),
      ...(extensible.length > 0 ? ['extends'] : []),
    ]);
    const test =
      action === 'adds' ? this.#newTest(pick(KINDS)) : pick(action === 'removes' ? tests : extensible);
    if (action === 'adds') tests.splice(below(tests.length + 1), 0, test);
    else if (action === 'removes') tests.splice(tests.indexOf(test), 1);
    else test.level++;
    clone.tests = tests;
    this.diary.note(`${clone.name} ${action} ${test.name}`);
    const brought = ({name, level}) => name === test.name && level === test.level;
    return action === 'removes' ? {} : {name: test.name, brought};
  }

  /** Now and then a few of the tests, always with the one that is being worked on. */
  #filter(clone, edit) {
    if (!this.#chance(25)) return undefined;
    const names = this.random.shuffle(clone.tests.map(({name}) => name)).slice(0, 1 + this.random.below(3));
    return [...new Set([edit?.name ?? names[0], ...names])];
  }

  /** Runs the suite again after a failure or a warning. Resolves with the last run. */
  async #runUntilQuiet(clone, {edit, only}) {
    const runs = [];
    let weather = this.#weather();
    do {
      const run = await this.runs.run(clone, {weather, only});
      runs.push(run);
      this.check.writesComeWhole(run, edit);
      if (!edit) this.check.unchangedSuitePasses(run);
      if (this.#chance(60)) weather = UP;
    } while (runs.length < MOST_RUNS && !runs.at(-1).isQuiet);
    if (edit) this.check.changedSuiteRecovers(runs);
    return runs.at(-1);
  }

  #commit(clone) {
    const count = clone.commit(`Work of ${clone.name} on day ${this.diary.day}`);
    if (count > 0) this.diary.note(`${clone.name} commits ${count} files`);
    return count > 0;
  }

  /** Returns whether there is a new commit. */
  #commitOrDiscard(clone, lastRun) {
    if (lastRun.passed) return this.#commit(clone);
    clone.discard();
    this.diary.note(`${clone.name} throws the changes away`);
    return false;
  }

  /** A developer's work up to the commit. `hadChance` tells that the whole suite passed on a healthy backend. */
  async #work(clone, {mayChangeSuite}) {
    clone.pull();
    const edit = mayChangeSuite ? this.#edit(clone) : undefined;
    const only = this.#filter(clone, edit);
    let run = await this.#runUntilQuiet(clone, {edit, only});
    const isHealthy = run.weather === UP;
    let hasPruned = false;
    if (isHealthy && run.isQuiet && this.#chance(35)) {
      hasPruned = mayChangeSuite && !only && this.#chance(25);
      run = await (hasPruned ? this.runs.runAndPrune(clone) : this.runs.run(clone, {only}));
      this.check.staysOffline(run);
      this.check.writesComeWhole(run);
      this.check.unchangedSuitePasses(run);
    }
    const hasCommit = this.#commitOrDiscard(clone, run);
    return {edit, hasPruned, hasCommit, hadChance: isHealthy && run.passed && !only};
  }

  /** Now and then the other developer also runs the suite before either pushes. Resolves with `hadChance`. */
  async #develop() {
    const [one, other] = this.random.shuffle(this.developers);
    const {edit, hasPruned, hasCommit, hadChance} = await this.#work(one, {mayChangeSuite: true});
    if (!hasCommit) return hadChance;
    if (hasPruned || this.#chance(60) || !(await this.#work(other, {mayChangeSuite: false})).hasCommit) {
      one.push();
      return hadChance;
    }
    const [first, second] = this.random.shuffle([one, other]);
    first.push();
    await this.#mergeAndPush(second, edit);
    return false;
  }

  async #mergeAndPush(clone, edit) {
    const folderOf = file => file.split('/', this.scoped ? 2 : 1).join('/');
    const choices = clone.merge(folderOf, this.random.pick);
    this.diary.note(
      `${clone.name} merges, ${choices.length > 0 ? `taking ${choices.join(', ')}` : 'with no conflict'}`,
    );
    // The side that was taken may lack the new requests. A merge of two mere refreshes is pushed untried.
    if (edit) {
      const run = await this.#runUntilQuiet(clone, {edit});
      this.#commitOrDiscard(clone, run);
      if (!run.passed) return;
    }
    clone.push();
  }

  async #runCi(hadChance) {
    const {ci, runs, check} = this;
    if (!this.#replay || ci.isBehind) {
      ci.checkOutAfresh();
      this.#replay = await runs.run(ci, {mode: 'replay', secrets: DUMMIES, weather: downWith('refuse')});
      check.replayPasses(this.#replay);
    }
    const due = this.#editions[this.diary.day - Math.ceil(this.ttlDays)] ?? 0;
    check.dataIsRefreshed(this.#replay, due, hadChance);
    if (this.#chance(20)) {
      ci.checkOutAfresh();
      const run = await runs.run(ci, {secrets: DUMMIES});
      check.writesComeWhole(run);
      check.unchangedSuitePasses(run);
    }
  }
}

/** Rejects with the story of each invariant that broke. The odd ttl keeps every run well clear of its edge. */
async function simulate({seed, days = 60, ttlDays = 6.5, scoped, sharesLogin = false}) {
  const diary = new Diary(seed);
  const backend = await Backend.start();
  const project = new Project({seed, ttlDays, scoped, sharesLogin}, backend, diary);
  try {
    await project.begin();
    while (diary.day < days) {
      diary.day++;
      await project.liveOneDay();
    }
    project.check.historyIsClean(project.repository, backend.credentials);
  } catch (error) {
    diary.breach('the simulation runs to its end', error.stack);
  }
  diary.assertNoBreach();
}

module.exports = {simulate};
