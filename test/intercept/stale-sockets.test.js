const assert = require('node:assert/strict');
const {subscribe, unsubscribe} = require('node:diagnostics_channel');
const {EventEmitter, once} = require('node:events');
const http = require('node:http');
const https = require('node:https');
const {setImmediate: nextTurn} = require('node:timers/promises');
const undici = require('undici');
const {afterTest} = require('../support/cleanup');
const {fetchText, get, startPair} = require('./support');

function owned(pool) {
  afterTest(() => pool.destroy());
  return pool;
}

function oneSocketAgent(Agent, ca) {
  const agent = owned(new Agent({keepAlive: true, maxSockets: 1, ca}));
  return url => get(url, {agent});
}

function oneSocketDispatcher(ca) {
  const dispatcher = owned(new undici.Agent({connections: 1, connect: {ca}}));
  return async url => (await undici.request(url, {dispatcher})).body.text();
}

const pools = [
  {name: 'the global agent', create: () => get},
  {name: 'fetch', create: () => fetchText},
  {name: 'an http.Agent', create: () => oneSocketAgent(http.Agent)},
  {name: 'an https.Agent', tls: true, create: ca => oneSocketAgent(https.Agent, ca)},
  {name: 'an undici Agent', create: oneSocketDispatcher},
  {name: 'an undici Agent over TLS', tls: true, create: oneSocketDispatcher},
];

for (const {name, tls, create} of pools) {
  describe(`keep-alive sockets of ${name}`, () => {
    async function start() {
      const held = new EventEmitter();
      const handler = (req, res) => (req.url === '/held' ? held.emit('response', res) : res.end(req.url));
      const pair = await startPair({tls, host: '127.0.0.1', loopback: true, handler});
      const client = create(pair.backend.upstream.ca);
      const ask = path => client(pair.url + path);
      /** Calls `change` while one request is in flight, and makes another before the first is answered. */
      const across = async change => {
        const first = ask('/held');
        const [response] = await once(held, 'response');
        change();
        const second = ask('/second');
        response.end('/held');
        assert.deepEqual(await Promise.all([first, second]), ['/held', '/second']);
        await nextTurn();
        assert.equal(await ask('/third'), '/third');
      };
      return {...pair, ask, across};
    }

    it('neither bypass an interception nor outlive it', async () => {
      const {proxy, proxied, ask} = await start();
      await ask('/before');
      await nextTurn();
      const undo = proxy.intercept();
      await ask('/during');
      assert.equal(proxied(), 1);
      await nextTurn();
      undo();
      assert.equal(await ask('/after'), '/after');
      assert.equal(proxied(), 1);
    });

    it('are reused while it lasts', async () => {
      const {proxy, ask} = await start();
      proxy.intercept();
      await ask('/a');
      await nextTurn();
      let opened = 0;
      const count = () => opened++;
      subscribe('net.server.socket', count);
      afterTest(() => unsubscribe('net.server.socket', count));
      await ask('/a');
      assert.equal(opened, 0);
    });

    it('finish a request that is in flight when it starts', async () => {
      const {proxy, proxied, across} = await start();
      await across(() => proxy.intercept());
      assert.equal(proxied(), 2);
    });

    it('finish a request that is in flight when it ends', async () => {
      const {proxy, proxied, across} = await start();
      await across(proxy.intercept());
      assert.equal(proxied(), 1);
    });
  });
}

describe('an undici socket that is still connecting when intercept() is called', () => {
  it('carries no request past the proxy', async () => {
    const {proxy, url} = await startPair({
      host: '127.0.0.1',
      loopback: true,
      handler: (req, res) => res.end(req.url),
    });
    const ask = oneSocketDispatcher();
    const answer = ask(`${url}/early`);
    proxy.intercept();
    assert.equal(await answer, '/early');
    assert.equal(proxy.report().recorded, 1);
  });
});
