const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {contentOf, PLACES} = require('../timeline/support');
const {cloneOf, create, json, listed, logIn, reading, startShop} = require('./support');

for (const [place, options] of Object.entries(PLACES)) {
  describe(`a new request in a half-replayed scenario in ${place}`, () => {
    const upload = ask => ask.each('PUT /buckets/a', 'PUT /buckets/a/b.txt');

    it('is forwarded with a warning, its 404 is not stored, and the next run records it all', async () => {
      const shop = await startShop(options);
      await shop.run(ask => ask('PUT /buckets/a'));
      const before = contentOf(shop.cachePath);
      shop.api.reset();
      const half = await shop.run(upload);
      assert.deepEqual([half.seen, half.forwarded], [['{}', 404], 1]);
      assert.match(half.warnings.join(), /b\.txt is not recorded: .* after PUT-buckets-a-\w+, .* got 404/);
      assert.deepEqual(contentOf(shop.cachePath), before);

      const whole = await shop.run(upload);
      assert.deepEqual([whole.seen, whole.calls, whole.warnings], [['{}', '{}'], 2, []]);
      assert.equal((await shop.run(upload)).calls, 0);
    });

    it('replays with a warning if it succeeded, until any clone has recorded it all', async () => {
      const shop = await startShop(options);
      await shop.run(ask => ask('PUT /buckets/a'));
      assert.match((await shop.run(upload)).warnings.join(), /b\.txt went to the backend after/);
      const clone = {cachePath: cloneOf(shop.cachePath)};
      const early = await shop.run(upload, {...clone, mode: 'replay'});
      assert.deepEqual(early.seen, ['{}', '{}']);
      assert.match(early.warnings.join(), /recorded after snapshots had answered a part/);

      const calls = (await shop.run(upload, clone)).calls + (await shop.run(upload, clone)).calls;
      const late = await shop.replay(upload, {cachePath: cloneOf(clone.cachePath)});
      assert.deepEqual([calls, late.warnings], [2, []]);
    });

    it('does not take the recorded writes after it to the backend', async () => {
      const shop = await startShop(options);
      const program = extra => async ask => {
        const id = await create(ask);
        if (extra) await ask('POST /items', {body: {name: 'b'}});
        return ask(`DELETE /items/${id}`);
      };
      await shop.run(program(false));
      assert.equal((await shop.run(program(true))).seen, 204);
      assert.deepEqual(shop.api.log, ['POST /items']);
    });

    it('is stored with its 404 once a write has shown that the backend has the state', async () => {
      const shop = await startShop(options);
      await shop.run(create);
      const program = async ask => {
        const id = await create(ask);
        return ask.each(`DELETE /items/${id}`, `GET /items/${id}`);
      };
      assert.deepEqual((await shop.run(program)).seen, [204, 404]);
      assert.deepEqual((await shop.replay(program)).seen, [204, 404]);
    });

    it('has the reads before it recorded again too', async () => {
      const shop = await startShop(options);
      await shop.run(listed);
      shop.api.items.push(7);
      const program = async ask => [await listed(ask), await create(ask), await listed(ask)];
      assert.match((await shop.run(program)).warnings.join(), /new write .* had answered GET-items/);
      assert.deepEqual((await shop.run(program)).seen, [[7, 103], 104, [7, 103, 104]]);
      assert.equal((await shop.run(program)).calls, 0);
    });

    for (const [what, turnAway] of Object.entries({
      302: res => res.writeHead(302, {Location: '/login'}).end(),
      404: res => json(res, 404, {}),
      '{"ok":false}': res => json(res, 200, {ok: false}),
      'a compressed error': res =>
        res.setHeader('Content-Encoding', 'gzip').end(zlib.gzipSync('{"error":"who?"}')),
    })) {
      it(`is not stored when a placeholder gets ${what}`, async () => {
        const shop = await startShop(options);
        shop.api.turnAway = turnAway;
        await shop.run(reading('a'));
        const before = contentOf(shop.cachePath);
        const {warnings} = await shop.run(reading('a', 'b'));
        assert.match(warnings.join(), /private\/b is not recorded: .* placeholder/);
        assert.deepEqual(contentOf(shop.cachePath), before);
        await shop.run(reading('a', 'b'));
        assert.deepEqual((await shop.replay(reading('a', 'b'))).seen, ['edition 1', 'edition 1']);
      });
    }
  });
}

describe('a new request', () => {
  it('does not send the recorded prompts again', async () => {
    const shop = await startShop();
    const prompting =
      (...prompts) =>
      ask =>
        ask.each(...prompts.map(prompt => ['POST /chat', {body: {prompt}}]));
    await shop.run(prompting('a', 'b'));
    const runs = [await shop.run(prompting('a', 'b', 'c')), await shop.run(prompting('a', 'b', 'c'))];
    assert.deepEqual(
      runs.map(({calls, warnings}) => [calls, warnings]),
      [
        [1, []],
        [0, []],
      ],
    );
  });

  it('in a new scope leaves the other scopes alone, its own 404 included', async () => {
    const shop = await startShop({scope: 'old'});
    await shop.run(create);
    const suite = async (ask, proxy) => {
      await create(ask);
      proxy.scope('new');
      return ask.each(`GET /items/${await create(ask)}`, 'GET /items/999');
    };
    assert.deepEqual((await shop.run(suite)).warnings, []);
    assert.equal((await shop.run(suite)).calls, 0);
  });

  it('finds the login that another process has replayed', async () => {
    const shop = await startShop();
    const suite = async () => {
      const {seen: asAnn} = await shop.run(logIn);
      return (await shop.run(ask => ask('GET /private/a', asAnn))).seen;
    };
    await shop.run(logIn);
    assert.deepEqual([await suite(), await suite()], [302, 'edition 1']);
    assert.equal((await shop.run(logIn)).calls, 0);
  });

  it('does not lose its success to a bucket that another scope only replayed', async () => {
    const shop = await startShop({scope: 'set-up'});
    const suite = async (ask, proxy) => {
      await ask('PUT /buckets/a');
      proxy.scope('test');
      return ask('PUT /buckets/a/b.txt');
    };
    await shop.run(suite);
    shop.age(8, /^.test/);
    shop.api.reset();
    const before = contentOf(shop.cachePath);
    assert.deepEqual([(await shop.run(suite)).seen, contentOf(shop.cachePath)], ['{}', before]);
    assert.deepEqual([(await shop.run(suite)).calls, (await shop.run(suite)).calls], [2, 0]);
  });
});
