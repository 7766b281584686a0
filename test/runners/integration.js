const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {hcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {startProject, summariesIn} = require('./support');

/** `meet()` holds a test until another has called it too, so that the two overlap. */
const MEET = `
let release;
const meet = () => (release ? (release(), (release = undefined)) : new Promise(resolve => (release = resolve)));`;

/** What the summaries add up to, as `[replayed, recorded]`. */
function totalsIn(output) {
  const counts = [...output.matchAll(/hcp: (\d+) replayed, (\d+) recorded/g)];
  return [1, 2].map(column => counts.reduce((sum, match) => sum + Number(match[column]), 0));
}

/**
 * A project for a runner. Of `runner`, `args` start it, `files` are its config, and `head` begins each spec: it
 * provides Jest's names, `assert`, `proxy`, the client, and `sideBySide(title, {title: fn})` for concurrent tests.
 */
async function startSpecs(runner, specs, config) {
  const sourceOf = body => `${runner.head}${MEET}\n${body}`;
  const nameOf = name => `${name}.spec.${runner.extension}`;
  const files = Object.entries(specs).map(([name, body]) => [nameOf(name), sourceOf(body)]);
  const project = await startProject({...runner.files, ...Object.fromEntries(files)}, config);
  runner.prepare?.(project.folder);
  const argsWith = args => [...runner.args, ...args, ...files.map(([name]) => name)];
  const test = (args = [], env = {}) => project.run(argsWith(args), {NO_COLOR: '1', ...env});
  const rewrite = (name, body) => project.write(nameOf(name), sourceOf(body));
  return {...project, argsWith, test, rewrite, ci: args => test(args, {CI: 'true'})};
}

async function passes(running) {
  const result = await running;
  assert.equal(result.code, 0, result.output);
  return result;
}

const SUITE = {
  one: `
    beforeAll(() => call('/count'));
    describe('shop', () => {
      let first;
      beforeAll(async () => void (first = await call('/count')));
      afterAll(() => call('/count'));
      it('counts', async () => assert.ok((await call('/count')) > first));
      it('counts', async () => assert.ok((await call('/count')) > first + 1));
      it.skip('waits', () => {});
    });`,
  two: `
    beforeEach(() => call('/hook'));
    afterEach(() => call('/hook'));
    const adds = name => async () => {
      await meet();
      await call('/items', {method: 'POST', body: name});
      await meet();
      assert.ok((await call('/items')).includes(name));
      assert.equal(await me(), 'ann');
    };
    sideBySide('cart', {left: adds('left'), right: adds('right')});
    it('logs in alone', async () => {
      const [{scope}, name] = await Promise.all([proxy.waitFor('*/me'), me()]);
      assert.match(scope + name, /^two-spec.*logs-in-alone.*ann$/);
    });`,
};

/** Records and replays two files, with hooks, equal titles, concurrent tests and a shared login. */
function itScopesTests(runner, title, args, summaries) {
  it(`gives each test and each suite's hooks a scope, ${title}`, async () => {
    const project = await startSpecs(runner, SUITE);
    const {output, calls} = await passes(project.test(args));
    assert.deepEqual(totalsIn(output), [0, calls], output);
    assert.equal(output.match(/hcp: /g).length, summaries, output);
    assert.deepEqual(project.scopes(), [
      'one-spec/before-all',
      'one-spec/shop-after-all',
      'one-spec/shop-before-all',
      'one-spec/shop-counts',
      'one-spec/shop-counts-2',
      'two-spec/cart-left',
      'two-spec/cart-right',
      'two-spec/logs-in-alone',
    ]);
    await project.backend.stop();
    const replay = await passes(project.ci(args));
    assert.deepEqual(
      [totalsIn(replay.output), replay.output.match(/hcp: /g).length],
      [[calls, 0], summaries],
    );
    await passes(project.ci([...args, runner.filter('alone')]));
  });
}

/** What each integration promises. `runner.failuresIn(output)` gives the titles of the tests that failed. */
function itIntegrates(runner) {
  it('only replays in CI, and fails the very test that swallowed a miss', async () => {
    const project = await startSpecs(runner, {
      a: `sideBySide('pair', {
          swallows: async () => { await meet(); await call('/count'); await meet(); },
          innocent: async () => { await meet(); await meet(); },
        });
        describe('each', () => { beforeEach(() => call('/each')); it('inherits', () => {}); });
        it('quiet', () => {});
        sideBySide('named', {
          names: async () => { await meet(); await proxy.withScope('own', () => call('/own')); await meet(); },
          bystander: async () => { await meet(); await meet(); },
        });`,
      b: `describe('once', () => { afterAll(() => call('/once')); it('fine', () => {}); });`,
      c: `const early = call('/early'); it('waits', () => early);`,
    });
    const {code, output, calls} = await project.ci();
    assert.deepEqual([code, calls], [1, 0], output);
    const titles = ['swallows', 'innocent', 'inherits', 'quiet', 'names', 'bystander'];
    const failed = runner.failuresIn(output);
    assert.deepEqual(
      titles.filter(title => failed.includes(title)),
      ['swallows', 'inherits', 'names'],
      output,
    );
    for (const name of ['count', 'each', 'once', 'early'])
      assert.match(output, new RegExp(`(?<!hcp: )No snapshot for GET http://api.test/${name}`));
  });

  it('lets hcp prune go by whole, passing runs only, and keeps what a skipped test needs', async () => {
    const test = (name, how = 'it') => `${how}('${name}', () => call('/count'));`;
    const suite = how => `${how}('suite', () => { beforeAll(() => call('/count')); ${test('rests')} });`;
    const project = await startSpecs(runner, {a: test('stays') + test('goes'), b: suite('describe')});
    const pruneAfter = async (source, args) => {
      project.rewrite('a', source);
      await project.test(args);
      return (await project.prune()).stderr;
    };
    await passes(project.test());
    project.rewrite('b', suite('describe.skip'));
    const filtered = await pruneAfter(test('stays') + test('goes'), [runner.filter('stays')]);
    assert.match(filtered, /left tests out/);
    assert.match(await pruneAfter(`${test('stays')} it('fails', () => assert.fail());`), /a.spec.\w+ failed/);
    assert.doesNotMatch(await pruneAfter(`${test('stays')} throw new Error('broken');`), /deleted/);
    assert.match(await pruneAfter(test('stays')), /deleted 1 snapshot/);
    assert.deepEqual(project.scopes(), ['a-spec/stays', 'b-spec/suite-before-all', 'b-spec/suite-rests']);
  });

  if (!runner.cannotSkipLate)
    it('fails a test that skips itself because it missed', async () => {
      const project = await startSpecs(runner, {
        a: `it('asks first', async t => { if ((await call('/health')) === 501) t.skip(); });`,
      });
      const {code, output} = await project.ci();
      assert.equal(code, 1, output);
      assert.match(output, /(?<!hcp: )No snapshot for GET/);
    });

  it("uses the config and the snapshots of a test file's own package", async () => {
    const project = await startSpecs(runner, {a: `it('counts', () => call('/count'));`});
    const inner = path.join(project.folder, 'packages/inner');
    const spec = `a.spec.${runner.extension}`;
    fs.mkdirSync(inner, {recursive: true});
    for (const name of [spec, 'client.js', 'hcp.config.json'])
      fs.renameSync(path.join(project.folder, name), path.join(inner, name));
    const args = [...runner.args, `packages/inner/${spec}`];
    await passes(project.run(args));
    assert.equal(snapshotFiles(path.join(inner, 'snapshots')).length, 1);
    fs.renameSync(path.join(inner, 'hcp.config.json'), path.join(inner, 'hcp.config.ts'));
    const {code, output} = await project.run(args);
    assert.equal(code, 1);
    assert.match(output, /hcp.config.ts: the name of a config file must end in/);
  });

  it('works under fake timers, and is counted in the one summary of hcp run', async () => {
    const spec = `${runner.fakeTimers}; it('counts', async () => assert.ok((await call('/count')) < 3));`;
    const project = await startSpecs(runner, {a: spec, b: spec});
    const {code, stdout, stderr} = await hcp(['run', '--', process.execPath, ...project.argsWith([])], {
      cwd: project.folder,
      env: {CI: ''},
    });
    const output = stdout + stderr;
    assert.deepEqual(
      [code, summariesIn(output), totalsIn(output)],
      [0, ['hcp: 0 replayed, 2 recorded'], [0, 2]],
      output,
    );
  });
}

module.exports = {itIntegrates, itScopesTests, passes, startSpecs, totalsIn};
