const assert = require('node:assert/strict');
const {startPair} = require('../intercept/support');
const {startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {secureTunnel, tunnel} = require('../support/tunnel');
const {ask, dial, message, startRawBackend} = require('../support/wire');

const startEcho = () =>
  startRawBackend(({start, body}) => {
    const echo = `${start.split(' ')[0]} ${body}`;
    return message(['HTTP/1.1 200 OK', 'Connection: close', `Content-Length: ${echo.length}`], echo);
  });
const request = (method, url, host) =>
  message([`${method} ${url} HTTP/1.1`, `Host: ${host}`, 'Content-Length: 1'], 'x');

describe("a method that Node's parser lacks", () => {
  const ways = {
    'in absolute form': async (proxy, {url}) => [await dial(proxy), `${url}/`],
    'in a tunnel': async (proxy, {host}) => [await tunnel(proxy, host), '/'],
  };
  for (const [name, connect] of Object.entries(ways)) {
    it(`is recorded and replayed ${name}, first or later on a connection`, async () => {
      const [backend, proxy] = [await startEcho(), await startProxy()];
      const talk = async through => {
        const [client, url] = await connect(through, backend);
        // DESCRIBE is one that the parser knows, but not for HTTP.
        for (const method of ['LIST', 'POST', 'VERSION-CONTROL', 'GET', 'DESCRIBE', 'GETALL']) {
          client.write(request(method, url, backend.host));
          assert.equal((await client.read()).body, `${method} x`);
        }
      };
      await talk(proxy);
      await talk(await replayOf(proxy, backend));
    });
  }

  it('misses inside TLS, and under intercept()', async () => {
    const {proxy, url, backend} = await startPair({tls: true, mode: 'replay'});
    const client = await secureTunnel(proxy, new URL(url).host);
    proxy.intercept();
    for (const method of ['GET', 'LIST']) {
      client.write(request(method, '/', new URL(url).host));
      assert.equal((await client.read()).status, 501);
      assert.equal((await fetch(url, {method})).status, 501);
    }
    assert.deepEqual(
      proxy.report().misses.map(({method}) => method),
      ['GET', 'GET', 'LIST', 'LIST'],
    );
    assert.equal(backend.sockets.size, 0);
  });

  it('is refused with the reason in lower case, or pipelined', async () => {
    const [{url, host}, proxy] = [await startEcho(), await startProxy()];
    assert.match((await ask(proxy, request('list', url, host))).body, /must be in capitals/);
    const client = await dial(proxy);
    client.write(request('LIST', url, host) + request('SCAN', url, host));
    assert.equal((await client.read()).body, 'LIST x');
    assert.match((await client.read()).body, /must not be pipelined/);
  });
});
