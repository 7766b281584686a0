const assert = require('node:assert/strict');
const {setTimeout: sleep} = require('node:timers/promises');
const {add, contentOf, counter, LIST, PLACES, scripted, shelf, startStage} = require('./support');

const doing =
  (...requests) =>
  ask =>
    ask.each(...requests);

for (const [place, options] of Object.entries(PLACES)) {
  describe(`a replay in ${place}`, () => {
    async function recorded(handler, program) {
      const stage = await startStage(handler, options);
      await stage.run(program);
      return stage;
    }

    for (const [name, requests, expected, warning] of [
      ['skips a read', [add('a'), LIST], [201, 'a']],
      ['repeats a read', [LIST, LIST], ['', '']],
      ['swaps two additions', [add('b'), add('a'), LIST], [201, 201, 'a,b']],
      ['leaves out a write', [add('b'), LIST], [201, 'a,b'], /not recorded after POST-items.*closest entry/],
      ['repeats a write', [add('a'), add('a')], [201, 201], /more often than it was recorded/],
    ]) {
      it(`that ${name} goes by the writes`, async () => {
        const stage = await recorded(shelf(), doing(LIST, add('a'), LIST, add('b'), LIST));
        const {seen, warnings} = await stage.replay(doing(...requests));
        assert.deepEqual([seen, warnings.length], [expected, warning ? 1 : 0]);
        if (warning) assert.match(warnings[0], warning);
      });
    }

    it('sends a write in auto that comes more often than it was recorded', async () => {
      const stage = await recorded(shelf(), doing(add('a')));
      const {seen, calls} = await stage.run(doing(add('a'), add('a'), LIST));
      assert.deepEqual([seen, calls], [[201, 201, 'a,a'], 2]);
    });

    const mutation = field => ['POST /graphql', {body: {query: `mutation { ${field} }`}}];
    for (const [name, first, second, doesWarn] of [
      ['overwrites', ['PUT /t', {body: 'a'}], ['PUT /t', {body: 'b'}], true],
      ['commands', 'POST /vm/start', 'POST /vm/stop', true],
      ['different mutations', mutation('add(id: 1)'), mutation('remove(id: 1)'), true],
      ['additions by one mutation', mutation('add(id: 1)'), mutation('add(id: 2)'), false],
      ['PUTs of two things', 'PUT /t/a', 'PUT /t/b', false],
    ]) {
      it(`${doesWarn ? 'warns of' : 'accepts'} ${name} in the other order`, async () => {
        const stage = await recorded(counter(), doing(first, second, 'GET /t'));
        const {warnings} = await stage.replay(doing(second, first, 'GET /t'));
        assert.deepEqual(
          warnings.map(text => text.includes('but was recorded before it')),
          doesWarn ? [true] : [],
        );
      });
    }

    it('does not poll for ever where the recording ends too soon', async () => {
      const stage = await recorded(scripted(202)(), doing('GET /job'));
      const polls = doing(...Array(12).fill('GET /job'));
      assert.match((await stage.run(polls, {mode: 'replay'})).warnings.join(), /keeps asking/);
      assert.equal((await stage.run(polls)).seen.at(-1), 'done');
    });

    it('warns of a read that comes again after a write elsewhere', async () => {
      const stage = await recorded(counter(), doing('GET /charges/1', 'POST /refunds'));
      const {warnings} = await stage.replay(doing('GET /charges/1', 'POST /refunds', 'GET /charges/1'));
      assert.match(warnings.join(), /not recorded after POST-refunds/);
    });

    it('takes overlapping requests in any order', async () => {
      let value = 0;
      const slowly = async (req, res) => {
        const seen = value;
        await sleep(60);
        if (req.method === 'PUT') value++;
        res.end(String(req.method === 'PUT' ? req.url : seen));
      };
      const batch = ['GET /t', 'PUT /a', 'PUT /b'];
      const stage = await recorded(slowly, async ask => [
        await Promise.all(batch.map(line => ask(line))),
        await ask('GET /t'),
      ]);
      const {seen, warnings} = await stage.replay(doing('PUT /b', 'PUT /a', 'GET /t', 'GET /t'));
      assert.deepEqual([seen, warnings], [['/b', '/a', '0', '2'], []]);
    });

    it('gives up on the write that a long poll waits for, and says so', async () => {
      let poll;
      const handler = (req, res) =>
        req.method === 'GET' ? (poll = res) : [poll, res].map(one => one.end('news'));
      const stage = await recorded(handler, ask =>
        Promise.all([ask('GET /poll'), sleep(80).then(() => ask('PUT /a'))]),
      );
      const {seen, warnings} = await stage.replay(doing('GET /poll'));
      assert.deepEqual(seen, ['news']);
      assert.match(warnings.join(), /That write has not come/);
    });

    it('refreshes an unchanged recording without touching it', async () => {
      const program = doing(LIST, add('a'), LIST, LIST, add('a'), LIST);
      let handler = shelf();
      const stage = await recorded((req, res) => handler(req, res), program);
      const files = contentOf(stage.cachePath);
      for (const more of [{ttl: 0}, {mode: 'record'}, {mode: 'verify'}]) {
        handler = shelf();
        const {seen, calls, drift, warnings} = await stage.run(program, more);
        assert.deepEqual([seen, calls, drift, warnings], [['', 201, 'a', 'a', 201, 'a,a'], 6, [], []]);
        assert.deepEqual(contentOf(stage.cachePath), files);
      }
    });

    it('reports no drift for a poll that takes longer or less long, and replays the new one', async () => {
      let handler = scripted(201, 202, 202)();
      const poll = async ask => {
        const seen = [await ask('POST /jobs')];
        while (seen.at(-1) !== 'done') seen.push(await ask('GET /job'));
        return seen;
      };
      const stage = await recorded((req, res) => handler(req, res), poll);
      for (const statuses of [[202, 202, 202, 202], [202], []]) {
        handler = scripted(201, ...statuses)();
        assert.deepEqual((await stage.run(poll, {mode: 'record'})).drift, []);
        assert.deepEqual((await stage.run(poll, {mode: 'replay'})).seen, [201, ...statuses, 'done']);
      }
    });
  });
}

describe('a test of a suite in the top folder', () => {
  const test = body => [['PUT /config', {body}], 'POST /commit', 'GET /state'];

  it('finds its own answers when it runs alone', async () => {
    const stage = await startStage(counter());
    await stage.run(doing('GET /once', 'GET /state', ...test('a'), ...test('b'), ...test('c')));
    const {seen, warnings} = await stage.replay(doing(...test('b'), 'GET /once'));
    assert.deepEqual(seen, ['6', '7', '8', '1']);
    assert.deepEqual(
      warnings.map(text => text.split(' was ')[0]),
      ['POST http://api.test/commit', 'GET http://api.test/state'],
    );
  });
});

describe('a test in a scope that gains a read', () => {
  it('has it recorded before the write that snapshots answer', async () => {
    let handler = shelf();
    const stage = await startStage((req, res) => handler(req, res), {scope: 'test'});
    await stage.run(doing(add('a'), LIST));
    handler = shelf();
    const {seen, calls, warnings} = await stage.run(doing(LIST, add('a'), LIST));
    assert.deepEqual([seen, calls, warnings], [['', 201, 'a'], 1, []]);
  });

  it('is warned if that comes after such a write', async () => {
    const stage = await startStage(shelf(), {scope: 'test'});
    await stage.run(doing(LIST, add('a')));
    const {seen, warnings} = await stage.run(doing(LIST, add('a'), LIST));
    assert.deepEqual(seen, ['', 201, 'a']);
    assert.match(warnings.join(), /which a snapshot answered/);
  });
});
