const assert = require('node:assert/strict');
const {contentOf, startStage} = require('./support');

const job =
  (...headerSets) =>
  ask =>
    ask.each(...headerSets.map(headers => ['GET /job', {headers}]));

async function startScripted(options) {
  let rest;
  const stage = await startStage((_req, res) => res.end(rest.shift()), {scope: 'test', ...options});
  const answering = (answers, program, more) => ((rest = [...answers]), stage.run(program, more));
  return {...stage, answering};
}

async function assertReplays(stage, program, expected) {
  const {seen, warnings} = await stage.replay(program);
  assert.deepEqual([seen, warnings], [expected, []]);
}

describe('a header that changes for all requests between two recordings', () => {
  for (const [how, [was, now]] of Object.entries({
    'has another value': [{'X-Region': 'us'}, {'X-Region': 'eu'}],
    "is a client's version": [{'User-Agent': 'sdk/1.6'}, {'User-Agent': 'sdk/1.7'}],
    'is new': [{}, {'X-Region': 'eu'}],
    'is gone': [{'X-Region': 'us'}, {}],
  })) {
    it(`does not tell a kept answer from a changed one, if it ${how}`, async () => {
      const stage = await startScripted();
      await stage.answering(['pending', 'done'], job(was, was));
      await stage.answering(['pending', 'failed'], job(now, now), {mode: 'record'});
      await assertReplays(stage, job(now, now), ['pending', 'failed']);
    });

    it(`changes no file while the answers are the same, if it ${how}`, async () => {
      const stage = await startScripted();
      await stage.answering(['pending', 'done'], job(was, was));
      const files = contentOf(stage.cachePath);
      await stage.answering(['pending', 'done'], job(now, now), {mode: 'record'});
      assert.deepEqual(contentOf(stage.cachePath), files);
    });
  }

  const as = (tenant, version) => ({'X-Tenant': tenant, 'User-Agent': `sdk/${version}`});

  for (const answers of [
    ['new', 'b'],
    ['a', 'new'],
  ])
    it(`leaves a header that does tell them apart to do so, with ${answers.join(' and ')}`, async () => {
      const stage = await startScripted();
      await stage.answering(['a', 'b'], job(as('ann', 1), as('bob', 1)));
      await stage.answering(answers, job(as('ann', 2), as('bob', 2)), {mode: 'record'});
      await assertReplays(stage, job(as('bob', 2), as('ann', 2)), answers.toReversed());
    });

  it('does not tell a replayed answer from one that is added', async () => {
    const stage = await startScripted();
    await stage.answering(['a', 'b'], job(as('ann', 1), as('bob', 1)));
    const longer = job(as('ann', 2), as('bob', 2), as('cy', 2));
    assert.deepEqual((await stage.answering(['c'], longer)).seen, ['a', 'b', 'c']);
    await assertReplays(stage, longer, ['a', 'b', 'c']);
  });
});
