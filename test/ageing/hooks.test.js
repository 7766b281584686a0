const assert = require('node:assert/strict');
const {contentOf} = require('../timeline/support');
const {create, createListDelete, json, listed, startShop} = require('./support');

/** A hook makes an item in `hookScope`, and each of `tests` has a scope of its own. */
const suiteIn =
  hookScope =>
  (...tests) =>
  async (ask, proxy) => {
    proxy.scope(hookScope);
    const id = await create(ask);
    const steps = {
      read: () => ask(`GET /items/${id}`),
      list: () => listed(ask),
      remove: () => ask(`DELETE /items/${id}`),
    };
    const seen = [id];
    for (const name of tests) {
      proxy.scope(name);
      seen.push(await steps[name]());
    }
    return seen;
  };

for (const [place, hookScope] of Object.entries({'a scope': 'set-up', 'the top folder': ''})) {
  describe(`a thing that a hook makes in ${place}`, () => {
    const suite = suiteIn(hookScope);
    const all = suite('read', 'list', 'remove');
    const seenWith = id => [id, `{"id":${id}}`, [id], 204];

    async function recorded(expiring) {
      const shop = await startShop();
      await shop.run(all);
      shop.age(8, expiring);
      return {...shop, before: contentOf(shop.cachePath)};
    }

    it('takes the tests that send or show its id to the backend, though they are fresh', async () => {
      const shop = await recorded(/POST/);
      const refresh = await shop.run(all);
      assert.deepEqual([refresh.seen, refresh.warnings], [seenWith(104), []]);
      const replay = await shop.replay(all);
      assert.deepEqual([replay.seen, replay.warnings], [seenWith(104), []]);
    });

    for (const test of ['list', 'remove']) {
      it(`keeps "${test}" from going to the backend alone, and is made again for it`, async () => {
        const shop = await recorded(new RegExp(test));
        const first = await shop.run(all);
        assert.deepEqual([first.seen, first.calls], [seenWith(103), 0]);
        assert.deepEqual([(await shop.run(all)).seen, (await shop.run(all)).calls], [seenWith(104), 0]);
      });
    }

    it('keeps its old id if a test that uses it cannot be recorded again', async () => {
      const shop = await recorded();
      shop.api.trouble = (req, res) => req.method === 'DELETE' && res.writeHead(503).end();
      assert.match((await shop.run(all)).warnings.join(), /it goes with .*remove, which could not/);
      assert.deepEqual(contentOf(shop.cachePath), shop.before);
    });

    it('keeps its old id if the run leaves out a test that needs it', async () => {
      const shop = await recorded();
      assert.match((await shop.run(suite('read'))).warnings.join(), /DELETE-items-103.* was not run/);
      assert.deepEqual(contentOf(shop.cachePath), shop.before);
    });

    it('is recorded again with a test that only shows it and was left out', async () => {
      const shop = await recorded(/POST/);
      assert.match((await shop.run(suite('read', 'remove'))).warnings.join(), /GET-items.* shows an id/);
      assert.deepEqual([(await shop.run(all)).seen, (await shop.run(all)).calls], [seenWith(105), 0]);
    });
  });
}

describe('a thing that a hook makes by name', () => {
  async function recorded(expiring) {
    const shop = await startShop();
    const users = new Set();
    shop.api.trouble = (req, res) => {
      if (req.method === 'POST') return json(res, users.has('alice') ? 409 : users.add('alice') && 201, {});
      return json(res, users.delete('alice') ? 200 : 404, {});
    };
    const suite = async (ask, proxy) => {
      proxy.scope('set-up');
      const made = await ask('POST /users', {body: {name: 'alice'}});
      proxy.scope('clean-up');
      return [made, await ask('DELETE /users/alice')];
    };
    await shop.run(suite);
    shop.age(8, expiring);
    return async () => {
      const {seen, calls} = await shop.run(suite);
      assert.deepEqual([seen, users.size], [[201, '{}'], 0]);
      return calls;
    };
  }

  it('is deleted again when only its making has expired', async () => {
    const run = await recorded(/POST/);
    assert.deepEqual([await run(), await run()], [2, 0]);
  });

  it('is made again before its deletion is sent', async () => {
    const run = await recorded(/DELETE/);
    assert.deepEqual([await run(), await run(), await run()], [0, 2, 0]);
  });
});

describe('tests that make things of their own', () => {
  it("are refreshed apart, though one lists the other's", async () => {
    const shop = await startShop();
    const suite = async (ask, proxy) => {
      for (const name of ['one', 'two']) {
        proxy.scope(name);
        await create(ask);
        await listed(ask);
      }
    };
    await shop.run(suite);
    for (const name of [/two/, /one/]) {
      shop.age(8, name);
      const {calls, warnings} = await shop.run(suite);
      assert.deepEqual([calls, warnings], [2, []]);
    }
  });
});

describe('in the top folder', () => {
  it('a stream that announces an id is refreshed with the write that gives it', async () => {
    const shop = await startShop();
    shop.api.trouble = (req, res) =>
      req.url === '/events' &&
      res
        .writeHead(200, {'Content-Type': 'text/event-stream'})
        .end(`data: {"id":${shop.api.items.at(-1)}}\n\n`);
    const program = async ask => [await create(ask), await ask('GET http://other.test/events')];
    await shop.run(program);
    shop.age(8, /POST/);
    await shop.run(program);
    assert.deepEqual((await shop.replay(program)).seen, [104, 'data: {"id":104}\n\n']);
  });

  it('a run that stops at a new error leaves the old recording', async () => {
    const shop = await startShop();
    await shop.run(createListDelete);
    shop.age(8);
    const before = contentOf(shop.cachePath);
    shop.api.trouble = (req, res) => json(res, 409, {});
    assert.match((await shop.run(create)).warnings.join(), /stopped short after POST api.test\/items/);
    assert.deepEqual(contentOf(shop.cachePath), before);
  });

  it('a success is not lost to an unlinked write that was only replayed', async () => {
    const shop = await startShop();
    const cart = [];
    shop.api.trouble = (req, res) => json(res, (req.url === '/cart' ? cart.push('a') : cart.pop()) ? 200 : 400, {});
    const program = ask => ask.each('POST /cart', 'POST /checkout');
    await shop.run(program);
    shop.age(8, /checkout/);
    for (const calls of [1, 2, 0]) {
      const run = await shop.run(program);
      assert.deepEqual([run.seen, run.calls], [['{}', '{}'], calls]);
    }
  });

  it('a request with a new id fails in bounded time if the backend stalls', async () => {
    const shop = await startShop();
    await shop.run(createListDelete);
    shop.age(8);
    const before = contentOf(shop.cachePath);
    shop.api.trouble = req => req.method === 'DELETE';
    assert.deepEqual([(await shop.run(createListDelete)).seen[2], contentOf(shop.cachePath)], [502, before]);
  });
});
