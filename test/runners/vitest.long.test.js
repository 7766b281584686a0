const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {itIntegrates, itScopesTests, passes, startSpecs, totalsIn} = require('./integration');

const VITEST = path.dirname(require.resolve('vitest/package.json'));

const runner = {
  args: [path.join(VITEST, 'vitest.mjs'), 'run', '--no-cache'],
  files: {'vitest.config.mjs': `export default {test: {setupFiles: ['http-caching-proxy/vitest']}};`},
  prepare: folder => fs.symlinkSync(VITEST, path.join(folder, 'node_modules/vitest')),
  extension: 'mjs',
  head: `import assert from 'node:assert/strict';
    import {createRequire} from 'node:module';
    import {afterAll, afterEach, beforeAll, beforeEach, describe, it, vi} from 'vitest';
    import {proxy} from 'http-caching-proxy/vitest';
    const require = createRequire(import.meta.url);
    const {call, me} = require('./client.js');
    assert.equal(require('http-caching-proxy/vitest').proxy, proxy);
    const sideBySide = (title, tests) =>
      describe.concurrent(title, () => Object.entries(tests).forEach(([name, fn]) => it(name, fn)));`,
  filter: pattern => `--testNamePattern=${pattern}`,
  failuresIn: output => output.match(/(?<=FAIL .*> )\w+$/gm),
  fakeTimers: 'vi.useFakeTimers()',
};

describe('http-caching-proxy/vitest', function () {
  this.timeout(180_000);
  for (const pool of ['forks', 'threads']) {
    itScopesTests(runner, `in ${pool}`, [`--pool=${pool}`], 2);
    itScopesTests(
      runner,
      `in ${pool} without isolation`,
      [`--pool=${pool}`, '--no-isolate', '--maxWorkers=1'],
      1,
    );
  }
  const leading = config => ({
    ...runner,
    files: {
      'vitest.config.mjs': `export default {test: {globalSetup: 'http-caching-proxy/vitest', ${config}}};`,
    },
  });
  itScopesTests(leading(''), 'with one summary, as a globalSetup', [], 1);
  itScopesTests(
    leading(`projects: [{test: {pool: 'threads', setupFiles: ['http-caching-proxy/vitest']}}]`),
    'as the globalSetup of a project that has it as a set-up file too',
    [],
    1,
  );
  itIntegrates(runner);

  it('records a retry afresh, and keeps the hooks of concurrent suites apart', async () => {
    const project = await startSpecs(runner, {
      a: `it('is flaky', {retry: 1}, async () => assert.equal(await call('/count'), 2));
        it.each([3, 4])('row', async count => assert.equal(await call('/count'), count));
        describe.concurrent.each(['x', 'y'])('%s', () => {
          const overlap = async () => { await meet(); await call('/items'); await meet(); };
          beforeAll(async () => (await overlap(), overlap));
          it('waits', () => {});
        });`,
    });
    await passes(project.test());
    const names = 'is-flaky row row-2 x-after-all x-before-all y-after-all y-before-all'.split(' ');
    assert.deepEqual(
      project.scopes(),
      names.map(name => `a-spec/${name}`),
    );
    await project.backend.stop();
    const {output} = await passes(project.ci(['--sequence.shuffle.tests', '--sequence.seed=1']));
    assert.deepEqual(totalsIn(output), [7, 0]);
  });

  it('does not take a miss for what test.fails expects', async () => {
    const project = await startSpecs(runner, {
      a: `it.fails('fails', async () => assert.equal(await call('/count'), 1));`,
    });
    assert.equal((await project.ci()).code, 1);
  });
});
