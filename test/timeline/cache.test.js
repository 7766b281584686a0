const assert = require('node:assert/strict');
const {readHar, snapshotFiles} = require('../support/files');
const {add, assertFourRuns, counter, LIST, shelf, startStage} = require('./support');

const prompt = text => ['POST /chat', {body: text}];
const prompts = text => ask => ask.each(...text.split('').map(prompt));
const twice = request => ask => ask.each(request, request);
const entriesIn = ({cachePath}) => snapshotFiles(cachePath).flatMap(file => readHar(file).log.entries);

describe('the top folder', () => {
  it('answers repeated prompts from its own recording, and says so once', async () => {
    const stage = await startStage(counter());
    const {seen, calls, warnings} = await stage.run(prompts('abab'));
    assert.deepEqual([seen, calls, warnings.length], [['1', '2', '1', '2'], 2, 1]);
    assert.match(warnings[0], /^POST http:..api.test.chat repeats .*proxy\.scope\(\).*"sequence"/);

    const next = await stage.run(prompts('caba'));
    assert.deepEqual([next.seen, next.calls, next.warnings], [['3', '1', '2', '1'], 1, []]);
    const replay = await stage.replay(prompts('bbca'));
    assert.deepEqual([replay.seen, replay.warnings], [['2', '2', '3', '1'], []]);
  });

  it('replays a cached repeat, and the one after a write that was not', async () => {
    const program = ask => ask.each(prompt('a'), prompt('a'), 'DELETE /chat', prompt('a'));
    const stage = await startStage(counter());
    for (const run of [stage.run, stage.run, stage.replay])
      assert.deepEqual((await run(program)).seen, ['1', '1', '2', '3']);
  });

  for (const [answer, status, headers, calls] of [
    ['a 200', 200, {}, 1],
    ['a permanent redirect', 301, {Location: '/b'}, 1],
    ['a temporary redirect', 302, {Location: '/b'}, 2],
    ['a 404', 404, {}, 2],
    ['Retry-After', 200, {'Retry-After': 1}, 2],
    ['no-store', 200, {'Cache-Control': 'private, no-store'}, 2],
  ]) {
    it(`makes ${calls} of two equal requests after ${answer}`, async () => {
      for (const request of ['GET /a', prompt('a')]) {
        const stage = await startStage((req, res) => res.writeHead(status, headers).end());
        assert.equal((await stage.run(twice(request))).calls, calls);
      }
    });
  }

  it('sends each POST that creates something', async () => {
    assert.deepEqual(await assertFourRuns(shelf, ask => ask.each(add('a'), add('a'), LIST)), [
      201,
      201,
      'a,a',
    ]);
  });

  it("asks an earlier run's read again after a write on its host, and on no other", async () => {
    const stage = await startStage(counter());
    const reads = ['GET /a', 'GET http://other.test/a'];
    await stage.run(ask => ask.each(...reads));
    const program = ask => ask.each('PUT /b', ...reads);
    const {seen, drift} = await stage.run(program);
    assert.deepEqual([seen, drift], [['3', '4', '2'], []]);
    assert.deepEqual((await stage.run(ask => ask.each(...reads))).seen, ['1', '2']);
    assert.deepEqual((await stage.replay(program)).seen, ['3', '4', '2']);
  });

  it('goes on after a scope, and knows of its writes', async () => {
    const program = async (ask, proxy) => {
      const before = await ask(LIST);
      proxy.scope?.('test');
      await ask(...add('a'));
      proxy.scope?.();
      return [before, await ask(LIST)];
    };
    assert.deepEqual(await assertFourRuns(shelf, (ask, proxy = {}) => program(ask, proxy)), ['', 'a']);
  });

  it('is exact for what `sequence` picks, with no drift between the steps', async () => {
    const program = ask => ask.each('GET /b', 'GET /b', 'GET /a', 'GET /a');
    let count = 0;
    const stage = await startStage((req, res) => res.end(`{"field${++count}":1}`), {sequence: '/a'});
    const {calls, drift, seen} = await stage.run(program);
    assert.deepEqual([calls, drift], [3, []]);
    assert.deepEqual((await stage.replay(program)).seen, seen);
  });
});

describe('a scope', () => {
  it("adds an entry only for a read's new answer, or a write's new count", async () => {
    const stage = await startStage((req, res) => res.end('same'), {scope: 'test'});
    const {calls} = await stage.run(ask =>
      ask.each('GET /a', 'GET /a', 'PUT /b', 'GET /a', 'GET /a', 'PUT /b'),
    );
    const steps = entriesIn(stage).map(({request, _steps}) => `${request.method} ${_steps.length}`);
    assert.deepEqual([calls, steps], [6, ['GET 2', 'PUT 1', 'PUT 1']]);
  });

  it('sends equal requests that are in flight together', async () => {
    const program = async ask => (await Promise.all([1, 2, 3].map(() => ask('GET /a')))).sort();
    assert.deepEqual(await assertFourRuns(counter, program, {scope: 'test'}), ['1', '2', '3']);
  });
});

describe('sequence: false', () => {
  for (const scope of [undefined, 'test']) {
    it(`caches repeats until a write nearby, ${scope ? 'in a scope' : 'in the top folder'}`, async () => {
      const program = ask =>
        ask.each('GET /a/1', 'PUT /b/1', 'PUT /b/1', 'GET /a/1', 'PUT /a/1', 'GET /a/1', 'GET /a/1');
      const stage = await startStage(counter(), {scope, sequence: false});
      for (const run of [stage.run, stage.run, stage.replay]) {
        const {seen, warnings} = await run(program);
        assert.deepEqual([seen.join(''), warnings], ['1221344', []]);
      }
    });
  }
});
