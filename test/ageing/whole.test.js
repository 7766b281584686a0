const assert = require('node:assert/strict');
const fs = require('node:fs');
const {scopePerTest} = require('../..');
const {bodyFiles, readHar, snapshotFiles} = require('../support/files');
const {assertValidSnapshots} = require('../support/snapshots');
const {contentOf, PLACES} = require('../timeline/support');
const {age, cloneOf, create, createListDelete, json, listed, reading, startShop} = require('./support');

const ALL = ['POST /items', 'GET /items', 'DELETE /items/104'];

for (const [place, options] of Object.entries(PLACES)) {
  describe(`a scenario in ${place}`, () => {
    async function expired(program = createListDelete) {
      const shop = await startShop(options);
      await shop.run(program);
      shop.age(8);
      return {...shop, before: contentOf(shop.cachePath)};
    }

    it('goes live as a whole when its first entry has expired, and then replays', async () => {
      const shop = await startShop(options);
      await shop.run(createListDelete);
      shop.age(8, /POST/);
      const refresh = await shop.run(createListDelete);
      assert.deepEqual([refresh.seen, shop.api.log, refresh.warnings], [[104, [104], 204], ALL, []]);
      await assertValidSnapshots(shop);
      for (const again of [shop.run, shop.replay]) {
        const {seen, calls, warnings, stale} = await again(createListDelete);
        assert.deepEqual([seen, calls, warnings, stale], [refresh.seen, 0, [], 0]);
      }
    });

    it('is fresh in another clone, though one of its files did not change and one is left over', async () => {
      const program = async ask => [...(await createListDelete(ask)), await listed(ask)];
      const shop = await expired(program);
      const {seen} = await shop.run(program);
      const other = await shop.run(program, {cachePath: cloneOf(shop.cachePath)});
      assert.deepEqual([other.seen, other.calls, other.stale, other.warnings], [seen, 0, 0, []]);
      assert.equal(snapshotFiles(shop.cachePath).length, 4);
      const list = snapshotFiles(shop.cachePath).find(file => file.includes('GET-items'));
      assert.equal(readHar(list).log.entries.length, 2, 'each list has taken the place of the old one');
    });

    it('changes no file if the backend answers the same', async () => {
      const shop = await expired();
      shop.api.nextId = 103;
      assert.equal((await shop.run(createListDelete)).calls, 3);
      assert.deepEqual(contentOf(shop.cachePath), shop.before);
      assert.equal((await shop.run(createListDelete)).calls, 0);
    });

    it('keeps the old files in place while it is being recorded', async () => {
      const shop = await expired();
      await shop.run(async ask => {
        await createListDelete(ask);
        assert.deepEqual(contentOf(shop.cachePath), shop.before);
      });
      assert.notDeepEqual(contentOf(shop.cachePath), shop.before);
    });

    for (const [what, fail] of Object.entries({
      'answers 503': res => res.writeHead(503).end(),
      'answers 401': res => res.writeHead(401).end(),
      'breaks the connection': res => res.destroy(),
    })) {
      for (const method of ['GET', 'DELETE']) {
        it(`loses nothing if the backend ${what} at its ${method}`, async () => {
          const shop = await expired();
          shop.api.trouble = (req, res) => req.method === method && fail(res);
          const {warnings} = await shop.run(createListDelete);
          assert.match(warnings.join('\n'), /as the backend failed|Kept the old recording/);
          assert.deepEqual(contentOf(shop.cachePath), shop.before);
          shop.api.trouble = undefined;
          shop.api.reset();
          assert.deepEqual((await shop.run(createListDelete)).seen, [105, [105], 204]);
        });
      }

      it(`replays to its end, and sends nothing more, if the backend ${what} at once`, async () => {
        const shop = await expired();
        shop.api.trouble = (req, res) => req.method === 'POST' && fail(res);
        const {seen, stale, warnings} = await shop.run(createListDelete);
        assert.deepEqual([seen, stale, shop.api.log], [[103, [103], 204], 3, ['POST /items']]);
        assert.equal(warnings.length, 1);
        assert.deepEqual(contentOf(shop.cachePath), shop.before);
      });
    }

    it('is stored with a failure that its client got past', async () => {
      const program = async ask => {
        const line = `DELETE /items/${await create(ask)}`;
        return (await ask(line)) === 503 ? ['again', await ask(line)] : [];
      };
      const shop = await expired(program);
      let failures = 1;
      shop.api.trouble = (req, res) => req.method === 'DELETE' && failures-- > 0 && res.writeHead(503).end();
      await shop.run(program);
      assert.deepEqual((await shop.replay(program)).seen, ['again', 204]);
    });

    it('leaves no large body behind when its new recording is thrown away', async () => {
      const shop = await expired();
      shop.api.trouble = (req, res) =>
        (req.method === 'GET' && res.end(Buffer.alloc(300_000))) ||
        (req.method === 'DELETE' && res.destroy());
      await shop.run(async ask =>
        ask.each(['POST /items', {body: {name: 'a'}}], 'GET /items', 'DELETE /items/104'),
      );
      assert.deepEqual([contentOf(shop.cachePath), bodyFiles(shop.cachePath)], [shop.before, []]);
    });

    it('keeps its old recording in record mode too, if the backend fails half-way', async () => {
      const shop = await expired();
      shop.api.trouble = (req, res) => req.method === 'DELETE' && res.writeHead(500).end();
      await shop.run(createListDelete, {mode: 'record'});
      assert.deepEqual(contentOf(shop.cachePath), shop.before);
    });

    it('warns of an answer that a shorter refresh has outdated, and the next run mends it', async () => {
      const shop = await expired();
      await shop.run(create);
      const clone = {cachePath: cloneOf(shop.cachePath)};
      const program = async ask => [await create(ask), await listed(ask)];
      const mixed = await shop.run(program, {...clone, mode: 'replay'});
      assert.deepEqual(mixed.seen, [104, [103]]);
      assert.match(mixed.warnings.join(), /GET .*items .* of another recording/);

      shop.api.reset();
      assert.equal((await shop.run(program, clone)).calls, 0);
      assert.deepEqual((await shop.run(program, clone)).seen, [105, [105]]);
      const mended = await shop.replay(program, {cachePath: cloneOf(clone.cachePath)});
      assert.deepEqual([mended.seen, mended.warnings], [[105, [105]], []]);
    });
  });
}

describe('a scope with a write', () => {
  const SCOPE = {scope: 'test'};

  it('goes live from its first request when only a later entry has expired', async () => {
    const shop = await startShop(SCOPE);
    const program = async ask => [await ask('GET /news'), await createListDelete(ask)];
    await shop.run(program);
    shop.age(8, /DELETE/);
    assert.deepEqual((await shop.run(program)).warnings, []);
    assert.deepEqual(shop.api.log, ['GET /news', ...ALL]);
  });

  it('no longer expires by an entry that its last recording did not ask for, and keeps that', async () => {
    const shop = await startShop(SCOPE);
    await shop.run(ask => ask.each('PUT /buckets/a', 'GET /news'));
    shop.age(8);
    const before = contentOf(shop.cachePath);
    const shorter = ask => ask('PUT /buckets/a');
    assert.deepEqual([(await shop.run(shorter)).calls, (await shop.run(shorter)).calls], [1, 0]);
    assert.deepEqual(contentOf(shop.cachePath), before);
  });

  it('is put in place when the next scope begins', async () => {
    const shop = await startShop(SCOPE);
    await shop.run(createListDelete);
    shop.age(8);
    await shop.run(async (ask, proxy) => {
      await createListDelete(ask);
      proxy.scope('next');
      assert.ok(snapshotFiles(shop.cachePath).some(file => file.includes('DELETE-items-104')));
      proxy.scope('test');
      assert.deepEqual(await createListDelete(ask), [104, [104], 204]);
    });
    assert.deepEqual(shop.api.log, ALL);
  });

  it('keeps its old recording if its mocha test fails half-way', async () => {
    const shop = await startShop();
    const asTest = (state, program) => async (ask, proxy) => {
      const currentTest = {titlePath: () => ['test']};
      scopePerTest(proxy).call({currentTest});
      await program(ask);
      currentTest.state = state;
    };
    await shop.run(asTest('passed', createListDelete));
    shop.age(8);
    const before = contentOf(shop.cachePath);
    assert.match((await shop.run(asTest('failed', create))).warnings.join(), /Kept the old .* run failed/);
    assert.deepEqual(contentOf(shop.cachePath), before);
  });

  it('is recorded again when a merge has mixed two recordings', async () => {
    const shop = await startShop(SCOPE);
    await shop.run(createListDelete);
    shop.age(8);
    const theirs = cloneOf(shop.cachePath);
    await shop.run(createListDelete, {cachePath: theirs});
    age(theirs, 0.1);
    assert.deepEqual((await shop.run(createListDelete)).seen, [105, [105], 204]);
    const [from, to] = [theirs, shop.cachePath].map(folder =>
      snapshotFiles(folder).find(file => file.includes('GET-items')),
    );
    fs.copyFileSync(from, to);
    const mixed = await shop.run(createListDelete, {mode: 'replay'});
    assert.deepEqual(mixed.seen, [105, [104], 204]);
    assert.match(mixed.warnings.join(), /of another recording/);
    assert.deepEqual((await shop.run(createListDelete)).seen, [106, [106], 204]);
    assert.equal((await shop.run(createListDelete)).calls, 0);
  });

  it('asks again from its start for a recording that ends in an outage', async () => {
    const shop = await startShop(SCOPE);
    shop.api.trouble = (req, res) => req.method === 'DELETE' && res.writeHead(503).end();
    await shop.run(createListDelete);
    shop.api.trouble = undefined;
    shop.api.reset();
    assert.deepEqual((await shop.run(createListDelete)).seen, [104, [104], 204]);
  });

  it('waits for the login of another scope, which the next run refreshes with it', async () => {
    const shop = await startShop();
    const program = async (ask, proxy) => {
      proxy.scope('set-up');
      const {access_token: token} = JSON.parse(await ask('POST /login'));
      proxy.scope('test');
      return ask.each(
        ...['PUT', 'GET'].map(method => [
          `${method} /private/a`,
          {headers: {Authorization: `Bearer ${token}`}},
        ]),
      );
    };
    await shop.run(program);
    shop.age(8, /^.test/);
    shop.api.edition = 2;
    const runs = [await shop.run(program), await shop.run(program), await shop.run(program)];
    assert.deepEqual(
      runs.map(({seen, calls}) => [seen[1], calls]),
      [
        ['edition 1', 0],
        ['edition 2', 3],
        ['edition 2', 0],
      ],
    );
  });
});

describe('entries in the top folder', () => {
  it('age alone if they are independent', async () => {
    const shop = await startShop();
    const prompts = ['a', 'b'].map(prompt => ['POST /chat', {body: {prompt}}]);
    const program = async ask => [
      await ask.each('GET /news', ...prompts),
      await createListDelete(ask),
      await ask('GET /weather'),
    ];
    await shop.run(program);
    shop.age(8, /news/);
    assert.deepEqual([(await shop.run(program)).warnings, shop.api.log], [[], ['GET /news']]);
    const [first] = snapshotFiles(shop.cachePath).filter(file => file.includes('chat'));
    shop.age(8, new RegExp(first.slice(-16)));
    assert.deepEqual((await shop.run(program)).seen[1], [103, [103], 204]);
    assert.deepEqual(
      shop.api.log.filter(line => line.startsWith('POST')),
      ['POST /chat'],
    );
  });

  for (const [link, program, expiring, all] of [
    ['a path', ask => ask.each('PUT /buckets/a', 'PUT /buckets/a/b.txt'), /b\.txt/, 2],
    ['an id', createListDelete, /DELETE/, 3],
    ['a token', reading('a', 'b'), /private-b/, 3],
  ]) {
    it(`that ${link} links replay together, and the next run refreshes them together`, async () => {
      const shop = await startShop();
      const {seen} = await shop.run(program);
      shop.age(8, expiring);
      shop.api.reset();
      const kept = await shop.run(program);
      assert.deepEqual([kept.seen, kept.calls, kept.stale], [seen, 0, 1]);
      assert.match(kept.warnings.join(), /Expired snapshots were replayed.*next auto run/);
      assert.deepEqual([(await shop.run(program)).calls, (await shop.run(program)).calls], [all, 0]);
    });
  }

  it('are linked by a value on another host', async () => {
    const shop = await startShop();
    shop.api.trouble = (req, res) => req.url === '/ticket' && json(res, 200, {ticket: 'a81f3c9d22'});
    const program = async ask =>
      ask(`GET http://other.test/report?t=${JSON.parse(await ask('GET /ticket')).ticket}`);
    await shop.run(program);
    shop.age(8, /ticket/);
    assert.equal((await shop.run(program)).calls, 2);
  });

  it('are all refreshed where two programs share a login', async () => {
    const shop = await startShop();
    const suite = async () => [await shop.run(reading('a')), await shop.run(reading('b'))];
    await shop.run(reading('a', 'b'));
    shop.age(8);
    shop.api.edition = 2;
    await suite();
    assert.deepEqual(
      (await suite()).map(({seen}) => seen),
      [['edition 2'], ['edition 2']],
    );
    assert.deepEqual(
      (await suite()).map(({calls}) => calls),
      [0, 0],
    );
  });

  it('are refreshed although another scenario fails', async () => {
    const shop = await startShop();
    const program = async ask => [await createListDelete(ask), await reading('a')(ask)];
    await shop.run(program);
    shop.age(8);
    Object.assign(shop.api, {edition: 2, trouble: (req, res) => req.method === 'DELETE' && res.destroy()});
    await shop.run(program);
    assert.deepEqual((await shop.replay(program)).seen, [[103, [103], 204], ['edition 2']]);
  });

  it('stay true for the whole suite when one test is refreshed alone', async () => {
    const shop = await startShop();
    const suite = async ask => [await ask('PUT /buckets/a'), await createListDelete(ask)];
    await shop.run(suite);
    shop.age(8, /items/);
    await shop.run(createListDelete);
    const {seen, warnings} = await shop.replay(suite);
    assert.deepEqual([seen[1], warnings], [[104, [104], 204], []]);
  });
});
