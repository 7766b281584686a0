const assert = require('node:assert/strict');
const {once} = require('node:events');
const {hcp} = require('../support/cli');
const {filesIn} = require('../support/files');
const {runInNewProcess} = require('../support/replay');
const {contentOf} = require('../timeline/support');
const {createListDelete, startShop} = require('./support');

describe('a refresh in a process that does not stop its proxy', () => {
  async function refreshAnd(ending) {
    const shop = await startShop({scope: 'test'});
    await shop.run(createListDelete);
    shop.age(8);
    const before = contentOf(shop.cachePath);
    const upstream = {hosts: {'api.test': `127.0.0.1:${shop.backend.port}`}};
    const child = runInNewProcess(
      async (HttpCachingProxy, {options, how}) => {
        const proxy = new HttpCachingProxy({...options, target: 'http://api.test'});
        await proxy.start();
        proxy.scope('test');
        const call = async (method, path, init) => (await fetch(proxy.url + path, {method, ...init})).text();
        const sent = {body: '{"name":"a"}', headers: {'Content-Type': 'application/json'}};
        const {id} = JSON.parse(await call('POST', '/items', sent));
        await call('GET', '/items');
        if (how === 'killed') process.kill(process.pid, 'SIGKILL');
        await call('DELETE', `/items/${id}`);
        if (how === 'exit') process.exit();
        const fs = require('node:fs');
        const {renameSync} = fs;
        fs.renameSync = (from, to) => {
          renameSync(from, to);
          if (to.endsWith('.har')) process.kill(process.pid, 'SIGKILL');
        };
        await proxy.stop();
      },
      {options: {cachePath: shop.cachePath, upstream}, how: ending},
    );
    await once(child, 'exit');
    shop.api.reset();
    return {...shop, before};
  }

  it('loses nothing if it is killed half-way, and the next run clears its drafts away', async () => {
    const shop = await refreshAnd('killed');
    assert.deepEqual(contentOf(shop.cachePath), shop.before);
    assert.deepEqual((await shop.run(createListDelete)).seen, [105, [105], 204]);
    assert.deepEqual(filesIn(`${shop.cachePath}/.local/drafts`), []);
  });

  it('is finished by the next run if it is killed between two files', async () => {
    const shop = await refreshAnd('killed while moving');
    const {seen, calls, warnings} = await shop.run(createListDelete);
    assert.deepEqual([seen, calls, warnings], [[104, [104], 204], 0, []]);
  });

  it('is stored as it exits', async () => {
    const shop = await refreshAnd('exit');
    assert.deepEqual((await shop.replay(createListDelete)).seen, [104, [104], 204]);
  });
});

describe('the commands, on scenarios', () => {
  const expiredIn = async (shop, ...flags) => {
    const {stdout} = await hcp(['ls', '--json', '--dir', shop.cachePath, ...flags]);
    return JSON.parse(stdout).flatMap(({method, url, expired}) =>
      expired ? `${method} ${new URL(url).pathname}` : [],
    );
  };

  it('hcp ls goes by the ttl that the suite last used, unless it is given one', async () => {
    const shop = await startShop();
    const program = ask => ask.each('GET /news', 'GET /weather');
    await shop.run(program, {ttl: '30d'});
    shop.age(8);
    assert.deepEqual(await expiredIn(shop), []);
    assert.deepEqual(await expiredIn(shop, '--ttl', '7d'), ['GET /news', 'GET /weather']);
    await shop.run(program, {mode: 'replay', ttl: ({path}) => (path === '/news' ? '1h' : Infinity)});
    assert.deepEqual(await expiredIn(shop), ['GET /news']);
  });

  it('hcp ls shows all of a scope as expired when a part is', async () => {
    const shop = await startShop({scope: 'test'});
    await shop.run(createListDelete);
    shop.age(8, /DELETE/);
    assert.equal((await expiredIn(shop)).length, 3);
  });

  it('hcp expire has the next run fetch the whole scenario, and nothing else', async () => {
    const shop = await startShop();
    const program = async ask => [await ask('GET /news'), await createListDelete(ask)];
    await shop.run(program);
    const {stderr} = await hcp(['expire', 'DELETE', '--dir', shop.cachePath]);
    assert.match(stderr, /marked 1 snapshot.*\n.*2 more/);
    await shop.run(program);
    assert.deepEqual(shop.api.log, ['POST /items', 'GET /items', 'DELETE /items/104']);
  });
});
