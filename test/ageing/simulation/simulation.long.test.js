const assert = require('node:assert/strict');
const {send} = require('../../support/proxy');
const {Backend, HOST, SECRETS} = require('./backend');
const {createRepository} = require('./clones');
const {simulate} = require('./days');
const {EXTRA_STEPS, KINDS, runTests} = require('./programs');

describe('sixty days of two clones and CI', function () {
  this.timeout(180_000);

  it('with a scope per test', () => simulate({seed: 1, scoped: true}));
  it('with all tests in the top folder', () => simulate({seed: 2, scoped: false}));
  it('with one login that scoped tests share', () => simulate({seed: 3, scoped: true, sharesLogin: true}));

  describe('the simulation itself', () => {
    it('has tests that pass directly, again and again, with no orphaned write', async () => {
      const backend = await Backend.start();
      for (const level of [0, 1, 2, 0]) {
        for (const sharesLogin of [false, true]) {
          const tests = KINDS.map(kind => ({name: kind, kind, level: Math.min(level, EXTRA_STEPS[kind])}));
          const {port, calls} = backend.beginRun();
          const results = await runTests(tests, {port, secrets: SECRETS, sharesLogin});
          assert.deepEqual(
            [...results, ...calls].filter(({error, orphaned}) => error || orphaned),
            [],
          );
        }
      }
    });

    it("has a backend that notices a write on an earlier run's state", async () => {
      const backend = await Backend.start();
      const tests = KINDS.map(kind => ({name: kind, kind}));
      await runTests(tests, {port: backend.beginRun().port, secrets: SECRETS});
      const {port, calls} = backend.beginRun();
      const write = (method, path, headers) =>
        send({url: `http://127.0.0.1:${port}`}, `http://${HOST}${path}`, {method, headers});
      await write('DELETE', '/projects/items/items/101', {'X-Api-Key': SECRETS.API_KEY});
      await write('PUT', '/buckets/bucket/b.txt', {'X-Api-Key': SECRETS.API_KEY});
      await write('PUT', '/users/login', {Authorization: `Bearer ${backend.credentials.at(-1)}`});
      await write('POST', '/forms/form', {Cookie: 'form_session=__redacted_cookie_1a2b3c4d5e__'});
      assert.equal(calls.filter(call => call.orphaned).length, 4);
    });

    it('finds a credential that a later commit took out', () => {
      const repository = createRepository();
      const clone = repository.clone('ann');
      clone.tests = [SECRETS.PASSWORD];
      clone.commit('Leak');
      clone.tests = [];
      clone.commit('Mend');
      clone.push();
      const leak = repository.findInHistory(Object.values(SECRETS));
      assert.deepEqual(leak, {value: SECRETS.PASSWORD, commits: ['Leak', 'Mend']});
    });
  });
});
