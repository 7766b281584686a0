const assert = require('node:assert/strict');
const http2 = require('node:http2');
const {once} = require('node:events');
const {afterTest} = require('../support/cleanup');
const {itIntegrates, itScopesTests, passes, startSpecs} = require('./integration');

const SIDE_BY_SIDE = `
const sideBySide = (title, tests) =>
  describe(title, {concurrency: true}, () => Object.entries(tests).forEach(([name, fn]) => it(name, fn)));`;

const runner = {
  args: ['--import', 'http-caching-proxy/node-test', '--test', '--test-reporter=tap'],
  extension: 'js',
  head: `const assert = require('node:assert/strict');
    const {after: afterAll, afterEach, before: beforeAll, beforeEach, describe, it, mock} = require('node:test');
    const {proxy} = require('http-caching-proxy/node-test');
    const {call, me} = require('./client');${SIDE_BY_SIDE}`,
  filter: pattern => `--test-name-pattern=${pattern}`,
  failuresIn: output => output.match(/(?<=not ok \d+ - ).*/g),
  fakeTimers: 'mock.timers.enable()',
};

const esm = {
  ...runner,
  extension: 'mjs',
  head: `import assert from 'node:assert/strict';
    import {after as afterAll, afterEach, before as beforeAll, beforeEach, describe, it} from 'node:test';
    import {proxy} from 'http-caching-proxy/node-test';
    import {call, me} from './client.js';${SIDE_BY_SIDE}`,
};

describe('http-caching-proxy/node-test', function () {
  this.timeout(120_000);
  itScopesTests(runner, 'in CommonJS', [], 2);
  itScopesTests(esm, 'in ES modules, with a forced exit', ['--test-force-exit'], 2);
  const leading = {...esm, args: ['--require', ...runner.args.slice(1)]};
  itScopesTests(leading, 'with one summary, by --require', [], 1);
  itIntegrates(runner);

  it('refuses --require where it would start no proxy', async () => {
    const project = await startSpecs(leading, {a: `it('counts', () => call('/count'));`});
    const {code, output, calls} = await project.run([...leading.args.slice(0, 2), 'a.spec.mjs']);
    assert.deepEqual([code, calls], [1, 0]);
    assert.match(output, /with --import, not --require/);
  });

  it('follows subtests, callbacks, and tests that come after a top-level await', async () => {
    const project = await startSpecs(esm, {
      a: `await it('parent', {concurrency: true}, async t => {
          t.after(() => call('/after'));
          const child = async () => { await meet(); assert.ok((await call('/count')) < 3); };
          await Promise.all([t.test('child', child), t.test('child', child)]);
        });
        await new Promise(resolve => setTimeout(resolve, 50));
        it('late', (t, done) => void call('/count').then(count => done(count === 4 ? undefined : new Error())));`,
    });
    await passes(project.test());
    assert.deepEqual(project.scopes(), [
      'a-spec/late',
      'a-spec/parent',
      'a-spec/parent-child',
      'a-spec/parent-child-2',
    ]);
    await project.backend.stop();
    await passes(project.ci());
  });

  it('starts no second proxy in a process that a test forks', async () => {
    const project = await startSpecs(leading, {
      a: `it('forks', async () => {
        const child = (await import('node:child_process')).fork('child.js', {env: {...process.env, ...proxy.env}});
        assert.deepEqual(await (await import('node:events')).once(child, 'exit'), [0, null]);
      });`,
    });
    project.write('child.js', `require('./client').call('/count');`);
    await passes(project.test());
    assert.deepEqual(project.scopes(), ['a-spec/forks']);
  });

  it('ends although a backend keeps its HTTP/2 connection open', async () => {
    const server = http2.createServer((request, response) => response.end('ok')).listen(0, '127.0.0.1');
    afterTest(() => server.close());
    await once(server, 'listening');
    const spec = `it('calls', async () => {
      const session = require('node:http2').connect('http://h2.test');
      const stream = session.request({':method': 'POST', 'content-type': 'application/grpc'}).end();
      assert.equal(await require('node:stream/consumers').text(stream), 'ok');
      session.close();
    });`;
    const upstream = {hosts: {'h2.test': `127.0.0.1:${server.address().port}`}};
    await passes((await startSpecs(runner, {a: spec}, {upstream})).test());
  });

  it('names the scopes of tests the same without isolation', async function () {
    if (!process.allowedNodeEnvironmentFlags.has('--test-isolation')) this.skip();
    const spec = `describe('shop', () => { beforeAll(() => call('/count')); it('counts', () => call('/count')); });`;
    const project = await startSpecs(runner, {a: spec, b: spec});
    await passes(project.test());
    await project.backend.stop();
    const {output} = await passes(project.ci(['--test-isolation=none']));
    assert.deepEqual(output.match(/hcp: .*/g), ['hcp: 4 replayed, 0 recorded in 2 files']);
  });
});
