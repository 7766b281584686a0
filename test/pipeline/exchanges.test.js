const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {send, startProxy} = require('../support/proxy');
const {answerFiles} = require('../support/snapshots');

describe('watching traffic', () => {
  let backend, proxy;
  beforeEach(async () => {
    backend = await startBackend((req, res) => (req.url === '/fail' ? res.destroy() : res.end('ok')), {
      host: 'api.test',
    });
    proxy = await startProxy({upstream: backend.upstream});
  });

  it('has counted a request by the time its client has the answer', async () => {
    const expected = {hits: 0, recorded: 0, refreshed: 0, stale: 0, forwarded: 0, ruled: 0, errors: 0};
    const before = proxy.report();
    for (const [path, counter] of [
      ['/a', 'recorded'],
      ['/a', 'hits'],
      ['/fail', 'errors'],
    ]) {
      await send(proxy, backend.url + path);
      expected[counter]++;
      assert.deepEqual(proxy.report(), {...expected, misses: [], drift: [], warnings: []});
    }
    assert.equal(before.recorded, 0);
  });

  it('emits one exchange for each request', async () => {
    const exchanges = [];
    proxy.on('exchange', exchange => exchanges.push(exchange));
    const url = `${backend.url}/a?b=1`;
    await send(proxy, url, {method: 'POST', body: 'sent'});
    await send(proxy, `${backend.url}/fail`);
    await proxy.stop();
    assert.equal(exchanges.length, 2);
    const [first, failed] = exchanges;
    assert.deepEqual(
      [first.method, first.url, String(first.body), first.status, first.outcome, first.file],
      ['POST', url, 'sent', 200, 'recorded', ...answerFiles(proxy)],
    );
    assert.ok(first.duration >= 0 && first.startedAt <= Date.now());
    assert.deepEqual([failed.status, failed.outcome, failed.error.message], [502, 'error', 'socket hang up']);
  });

  for (const [name, matcher] of Object.entries({
    'a wildcard': 'http://api.test:*/users/*',
    'a RegExp': /users\/\d+$/g,
    'a function': ({method}) => method === 'PUT',
    'a method, host and path': {method: 'PUT', host: 'api.test', path: '/users/*'},
    'a list': ['*/nothing', {path: '/users/42'}],
  })) {
    it(`waits for the exchange that matches ${name}`, async () => {
      for (let round = 0; round < 2; round++) {
        const waiting = proxy.waitFor(matcher, {timeout: 5000});
        await send(proxy, `${backend.url}/other`);
        await send(proxy, `${backend.url}/users/42`, {method: 'PUT'});
        assert.equal((await waiting).url, `${backend.url}/users/42`);
      }
      assert.equal(proxy.listenerCount('exchange'), 0);
    });
  }

  it('stops waiting after the time-out, and says for what', async () => {
    await assert.rejects(proxy.waitFor('*/never', {timeout: 10}), /\*\/never/);
    assert.equal(proxy.listenerCount('exchange'), 0);
  });

  it('rejects the wait, not the request, when a matcher throws', async () => {
    const waiting = proxy.waitFor(() => assert.fail('broken matcher'));
    const [{text}] = await Promise.all([send(proxy, backend.url), assert.rejects(waiting, /broken matcher/)]);
    assert.equal(text, 'ok');
  });
});
