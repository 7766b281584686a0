const assert = require('node:assert/strict');
const fs = require('node:fs');
const {age} = require('../ageing/support');
const {hcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {startProject, summariesIn} = require('./support');

const MOCHA = [
  require.resolve('mocha/bin/mocha.js'),
  '--require',
  require.resolve('http-caching-proxy/mocha'),
  '--timeout',
  '20000',
];
const HEAD = `const assert = require('node:assert/strict'); const {call, me} = require('./client');\n`;

async function startMocha(specs, config) {
  const files = Object.fromEntries(Object.entries(specs).map(([name, source]) => [name, HEAD + source]));
  const project = await startProject(files, config);
  const mocha = (args = [], env = {}) =>
    project.run([...MOCHA, ...(args.some(arg => /spec/.test(arg)) ? [] : ['*.spec.js']), ...args], env);
  const ci = args => mocha(args, {CI: 'true'});
  return {...project, mocha, ci};
}

const SUITE = {
  'one.spec.js': `
    before(() => call('/count'));
    describe('shop', () => {
      let first;
      before(async () => (first = await call('/count')));
      after(() => call('/count'));
      it('counts', async () => assert.ok((await call('/count')) > first));
      it('counts', async () => assert.ok((await call('/count')) > first + 1));
      it.skip('waits', () => {});
    });`,
  'two.spec.js': `
    describe('shop', () => {
      beforeEach(() => call('/items', {method: 'POST', body: 'a'}));
      it('counts', async function () {
        const [{scope}] = await Promise.all([this.proxy.waitFor('*/items'), call('/items')]);
        assert.equal(this.proxy, require('http-caching-proxy/mocha').proxy);
        assert.match(scope, /^two-spec/);
      });
    });`,
};

describe('http-caching-proxy/mocha', function () {
  // Each test starts the runner several times.
  this.timeout(90_000);

  for (const flags of [[], ['--parallel']]) {
    it(`gives each test and each suite's hooks a scope, and prints one summary ${flags.join()}`, async () => {
      const project = await startMocha(SUITE);
      const first = await project.mocha(flags);
      assert.deepEqual(
        [first.code, summariesIn(first.output)],
        [0, ['hcp: 0 replayed, 7 recorded']],
        first.output,
      );
      assert.deepEqual(project.scopes(), [
        'one-spec/shop-after-all',
        'one-spec/shop-before-all',
        'one-spec/shop-counts',
        'one-spec/shop-counts-2',
        'root-hooks/before-all',
        'two-spec/shop-counts',
      ]);
      await project.backend.stop();
      for (const args of [[], ['--parallel'], ['two.spec.js']]) {
        const {code, output} = await project.ci(args);
        assert.deepEqual([code, summariesIn(output).length], [0, 1], output);
      }
    });
  }

  it('only replays in CI, and fails the very test that swallowed a miss', async () => {
    const project = await startMocha({
      'a.spec.js': `it('swallows', () => call('/count')); it('asks nothing', () => {});
        describe('set-up', () => { beforeEach(() => call('/items')); it('inherits', () => {}); });`,
    });
    const {code, output, calls} = await project.ci();
    assert.deepEqual([code, calls], [2, 0]);
    assert.match(
      output,
      /1 passing[^]*1\) swallows:\s+Error: No snapshot for GET http:\/\/api.test\/count[^]*inherits:\s+Error: No snapshot/,
    );
    assert.equal((await project.mocha([], {CI: 'true', HCP_MODE: 'auto'})).calls, 2);
  });

  it('fails a test for a miss in a scope that it has named itself', async () => {
    const project = await startMocha({
      'a.spec.js': `it('names', function () { return this.proxy.withScope('own', () => call('/count')); });
        it('sends a header', () => call('/items', {headers: {'X-Hcp-Scope': 'other'}})); it('quiet', () => {});`,
    });
    assert.match(
      (await project.ci()).output,
      /1 passing[^]*2 failing[^]*names:\s+Error: No snap[^]*header:\s+Error: No snap/,
    );
  });

  it('takes a mode from the config in CI, and names that file if it is wrong', async () => {
    const spec = {'a.spec.js': `it('counts', () => call('/count'));`};
    assert.equal((await (await startMocha(spec, {mode: 'auto'})).ci()).calls, 1);
    assert.match((await (await startMocha(spec, {tll: 1})).mocha()).output, /hcp.config.json: .*tll/);
  });

  it('fails the test whose snapshot is damaged', async () => {
    const project = await startMocha({'a.spec.js': `it('counts', () => call('/count'));`});
    await project.mocha();
    fs.writeFileSync(snapshotFiles(project.snapshots)[0], '{');
    assert.match((await project.ci()).output, /counts:\s+Error: Cannot use the snapshot/);
  });

  it('records a retry afresh, so that what passed is what replays', async () => {
    const project = await startMocha({
      'a.spec.js': `it('is flaky', async function () { this.retries(1); assert.equal(await call('/count'), 2); });`,
    });
    assert.deepEqual(
      [(await project.mocha()).code, (await project.ci()).output.match(/\d+ replayed/)[0]],
      [0, '1 replayed'],
    );
  });

  it('lets each test replay alone, though only the first logged in', async () => {
    const project = await startMocha({
      'a.spec.js': ['first', 'second']
        .map(
          name => `it('${name}', async () => {
        assert.equal(await me(), 'ann');
        await call('/items', {method: 'POST', body: '${name}'});
        assert.ok((await call('/items')).includes('${name}'));
      });`,
        )
        .join('\n'),
    });
    const assertQuiet = async () => {
      for (const [run, args] of [
        [project.ci, []],
        [project.ci, ['-g', 'second']],
        [project.mocha, ['-g', 'second']],
      ]) {
        const {code, output, calls} = await run(args);
        assert.deepEqual([code, calls, output.match(/^hcp: /gm).length], [0, 0, 1], output);
      }
    };
    await project.mocha();
    await assertQuiet();
    age(project.snapshots, 8, /second/);
    assert.equal((await project.mocha(['-g', 'second'])).calls, 4);
    await assertQuiet();
    const refresh = await hcp(['refresh', '--all-methods'], {cwd: project.folder});
    assert.match(refresh.stderr, /checked 8 of 8/);
    await assertQuiet();
  });

  it('lets hcp prune go by whole, passing runs only, and keeps what a skipped test needs', async () => {
    const test = (name, how = 'it') => `${how}('${name}', () => call('/count'));`;
    const project = await startMocha({
      'a.spec.js': ['stays', 'rests', 'goes'].map(name => test(name)).join(''),
      'b.spec.js': test('other'),
    });
    const refusalAfter = async (source, args) => {
      project.write('a.spec.js', HEAD + source);
      await project.mocha(args);
      return (await project.prune()).stderr;
    };
    await project.mocha();
    const source = test('stays') + test('rests', 'it.skip');
    assert.match(await refusalAfter(source, ['-g', 'other']), /a.spec.js left tests out/);
    assert.match(await refusalAfter(test('stays', 'it.only') + test('rests')), /left tests out/);
    assert.match(await refusalAfter(`${source} it('fails', () => assert.fail());`), /a.spec.js failed/);
    await hcp(['prune', '--reset'], {cwd: project.folder});
    assert.match(await refusalAfter(source, ['a.spec.js']), /b.spec.js has snapshots, but has not been run/);
    assert.match(await refusalAfter(source), /deleted 1 snapshot/);
    fs.rmSync(`${project.folder}/b.spec.js`);
    assert.match(await refusalAfter(source), /deleted 1 snapshot/);
    assert.deepEqual(project.scopes(), ['a-spec/rests', 'a-spec/stays']);
  });

  it('fails a test or a hook that skips because it missed, and catches a file as it loads', async () => {
    const guard = `async function () { if ((await call('/health')) === 501) this.skip(); }`;
    const project = await startMocha({
      'a.spec.js': `it('asks first', ${guard}); describe('all', () => { before(${guard}); it('waits', () => {}); });`,
      'b.spec.js': `const early = call('/early'); it('waits', () => early);`,
    });
    const skips = await project.ci(['a.spec.js']);
    assert.match(skips.output, /2 failing/);
    project.write('a.spec.js', `${HEAD} const early = call('/early'); it('waits', () => early);`);
    for (const args of [[], ['--parallel', '--jobs', '2']]) {
      const {code, output, calls} = await project.ci(args);
      assert.deepEqual([code > 0, calls], [true, 0], output);
      assert.match(output, /2 missed/);
    }
  });

  it('keeps the hooks of two suites with one title apart, and warns of a request that outlives its test', async () => {
    const suite = `describe('order', () => { before(() => call('/items', {method: 'POST'})); it('is', () => {}); });`;
    const project = await startMocha({
      'a.spec.js': `${suite} ${suite}
        let late, go;
        it('forgets', () => void (late = new Promise(resolve => (go = resolve)).then(() => call('/count'))));
        it('inherits', () => (go(), late));`,
    });
    const {output, calls} = await project.mocha();
    assert.equal(calls, 3);
    assert.deepEqual(project.scopes(), [
      'a-spec/inherits',
      'a-spec/order-2-before-all',
      'a-spec/order-before-all',
    ]);
    assert.match(
      output,
      /count was caused by the test \S+forgets\S+, which had ended, so it counts for \S+inherits/,
    );
  });

  it('refuses a file whose own config it has not read', async () => {
    const project = await startMocha({});
    fs.mkdirSync(`${project.folder}/inner`);
    project.write('inner/hcp.config.json', '{"loopback": true}');
    project.write('inner/a.spec.js', `it('runs', () => {});`);
    const {code, output} = await project.ci(['inner/a.spec.js']);
    assert.notEqual(code, 0);
    assert.match(output, /has an hcp.config in \S+inner, but/);
  });

  it("is counted in the one summary of hcp run, whose exit code stays the command's", async () => {
    const project = await startMocha({'a.spec.js': `it('counts', () => call('/count'));`});
    const {code, stderr} = await hcp(['run', '--', process.execPath, ...MOCHA, 'a.spec.js'], {
      cwd: project.folder,
      env: {CI: ''},
    });
    assert.deepEqual([code, stderr], [0, 'hcp: 0 replayed, 1 recorded\n']);
  });
});
