const assert = require('node:assert/strict');
const sinon = require('sinon');
const {afterTest} = require('../support/cleanup');
const {contentOf} = require('../timeline/support');
const {createListDelete, startShop} = require('./support');

describe('an expired success', () => {
  const news = ask => ask('GET /news');

  for (const status of [401, 403]) {
    it(`is not replaced by a ${status} in auto mode, but in record mode`, async () => {
      const shop = await startShop();
      await shop.run(news);
      shop.age(8);
      const before = contentOf(shop.cachePath);
      shop.api.trouble = (req, res) => res.writeHead(status).end();
      const {seen, warnings} = await shop.run(news);
      assert.deepEqual([seen, contentOf(shop.cachePath)], ['edition 1', before]);
      assert.match(warnings.join(), new RegExp(`answered ${status}.*HCP_MODE=record`));
      await shop.run(news, {mode: 'record'});
      assert.equal((await shop.replay(news)).seen, status);
    });
  }

  it('costs a checkout with a dummy key one write in all', async () => {
    const shop = await startShop();
    const suite = key => async (ask, proxy) => {
      const seen = [];
      for (const name of ['a', 'b', 'c']) {
        proxy.scope(name);
        seen.push(await ask(`PUT /buckets/${name}`, {headers: {'X-Api-Key': key}}));
      }
      return seen;
    };
    const {seen} = await shop.run(suite('real-key-12345'), {secrets: {KEY: 'real-key-12345'}});
    shop.age(8);
    shop.api.trouble = (req, res) => res.writeHead(401).end();
    const ci = await shop.run(suite('dummy'), {secrets: {KEY: 'dummy'}});
    assert.deepEqual([ci.seen, ci.calls], [seen, 1]);
  });

  it('answers when the backend stalls, before its head or in its body, with no timeout set', async () => {
    const shop = await startShop();
    const program = async ask => [await createListDelete(ask), await ask.each('GET /sized', 'GET /chunked')];
    const {seen} = await shop.run(program);
    shop.age(8);
    const before = contentOf(shop.cachePath);
    const heads = {'/sized': {'Content-Length': 9}, '/chunked': {'Content-Type': 'application/json'}};
    shop.api.trouble = (req, res) => {
      if (heads[req.url]) res.writeHead(200, heads[req.url]).write('{');
      return true;
    };
    const stalled = await shop.run(program, {timeout: 0});
    assert.deepEqual([stalled.seen, stalled.calls, contentOf(shop.cachePath)], [seen, 3, before]);
    assert.match(stalled.warnings[0], /did not answer within \d+ ms; set "timeout"/);
  });

  it('is told of once, at stop(), and is no warning', async () => {
    const shop = await startShop();
    await shop.run(createListDelete);
    const log = sinon.stub(console, 'error');
    afterTest(() => log.restore());
    await shop.run(createListDelete, {mode: 'replay', logError: true});
    shop.age(8);
    const {warnings} = await shop.run(
      async (ask, proxy) => {
        await createListDelete(ask);
        assert.equal(log.callCount, 0);
        await proxy.stop();
      },
      {mode: 'replay', logError: true},
    );
    assert.deepEqual([log.callCount, warnings], [1, []]);
    assert.match(log.firstCall.args.join(), /expired snapshots .*3 requests/);
  });
});
