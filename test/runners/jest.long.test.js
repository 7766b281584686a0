const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {snapshotFiles} = require('../support/files');
const {itIntegrates, itScopesTests, passes, startSpecs, totalsIn} = require('./integration');

const JEST = path.join(path.dirname(require.resolve('jest/package.json')), 'bin/jest.js');
const SIDE_BY_SIDE = `
const sideBySide = (title, tests) =>
  describe(title, () => Object.entries(tests).forEach(([name, fn]) => it.concurrent(name, fn)));`;

const runner = {
  args: [JEST, '--no-cache', '--no-watchman'],
  files: {
    'jest.config.json': {
      setupFilesAfterEnv: ['http-caching-proxy/jest'],
      testRegex: 'spec\\.m?js$',
      transform: {},
    },
  },
  extension: 'js',
  head: `const assert = require('node:assert/strict');
    const {proxy} = require('http-caching-proxy/jest');
    const {call, me} = require('./client');${SIDE_BY_SIDE}`,
  filter: pattern => `--testNamePattern=${pattern}`,
  failuresIn: output => output.match(/(?<=● .*)\w+$/gm),
  cannotSkipLate: true,
  fakeTimers: 'jest.useFakeTimers()',
};

const esm = {
  ...runner,
  args: ['--experimental-vm-modules', ...runner.args],
  extension: 'mjs',
  head: `import assert from 'node:assert/strict';
    import {proxy} from 'http-caching-proxy/jest';
    import {call, me} from './client.js';${SIDE_BY_SIDE}`,
};

describe('http-caching-proxy/jest', function () {
  this.timeout(180_000);
  itScopesTests(runner, 'in worker processes', ['--maxWorkers=2'], 1);
  itScopesTests(runner, 'in worker threads', ['--maxWorkers=2', '--workerThreads'], 1);
  itScopesTests(esm, 'in band and in ES modules', ['--runInBand'], 1);
  itIntegrates(runner);

  it('records a retry afresh, tells rows apart in any order, and survives resetModules', async () => {
    const project = await startSpecs(runner, {
      a: `jest.retryTimes(1, {retryImmediately: true});
        it('is flaky', async () => assert.equal(await call('/count'), 2));
        it.each([3, 4])('row', async count => assert.equal(await call('/count'), count));
        it('calls back', done => {
          jest.resetModules();
          assert.equal(require('http-caching-proxy/jest').proxy, proxy);
          done();
        });`,
    });
    await passes(project.test());
    await project.backend.stop();
    const {output} = await passes(project.ci(['--randomize', '--seed=1']));
    assert.deepEqual(totalsIn(output), [3, 0]);
  });

  it('goes on after a file that fails to load, and ends', async () => {
    const broken = `throw new Error('broken');`;
    // Jest runs the largest file first.
    const fine = `it('counts', () => call('/count'));`;
    const project = await startSpecs(runner, {a: broken.repeat(9), b: fine, c: broken});
    const {code, output} = await project.test(['--runInBand']);
    assert.deepEqual([code, totalsIn(output), project.scopes()], [1, [0, 1], ['b-spec/counts']], output);
  });

  it('does not take a miss for what test.failing expects', async () => {
    const project = await startSpecs(runner, {
      a: `it.failing('fails', async () => assert.equal(await call('/count'), 1));`,
    });
    assert.equal((await project.ci()).code, 1);
  });

  it('knows a secret that a test file puts in its own copy of the environment', async () => {
    const project = await startSpecs(runner, {
      a: `process.env.SHOP_API_KEY = 'k8Hq2LmZ0pXw7Rt5Vb3N';
        it('sends it', () => call('/items', {method: 'POST', body: 'use ' + process.env.SHOP_API_KEY}));`,
    });
    await passes(project.test());
    assert.doesNotMatch(fs.readFileSync(snapshotFiles(project.snapshots)[0], 'utf8'), /k8Hq2LmZ0pXw7Rt5Vb3N/);
  });
});
