const assert = require('node:assert/strict');
const {once} = require('node:events');
const {text} = require('node:stream/consumers');
const {startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {ask, chunked, dial, message} = require('../support/wire');

const offer = ({url}, protocol, {method = 'GET', headers = [], body} = {}) =>
  message(
    [
      `${method} ${url}/ HTTP/1.1`,
      `Host: ${new URL(url).host}`,
      'Connection: Upgrade',
      `Upgrade: ${protocol}`,
      ...headers,
    ],
    body,
  );
const describeRequest = (req, res) => res.end(`${req.method} ${req.headers.upgrade} ${req.body}`);
const post = {method: 'POST', headers: ['Content-Length: 4'], body: 'data'};
const chunkedPost = {method: 'POST', headers: ['Transfer-Encoding: chunked'], body: chunked(['da', 'ta'])};

describe('upgrades other than WebSocket', () => {
  async function startEcho() {
    const backend = await startBackend(describeRequest);
    backend.server.on('upgrade', async (req, socket, head) => {
      // Node 26 gives the body here; earlier versions leave it on the socket.
      const body = await text(req);
      socket.write(
        message(['HTTP/1.1 101 Switching Protocols', 'Connection: Upgrade', 'Upgrade: echo'], body),
      );
      socket.write(head);
      socket.pipe(socket);
    });
    return backend;
  }

  for (const request of [{}, post]) {
    it(`tunnels a ${request.method ?? 'GET'}, with early bytes and a half close, and stores nothing`, async () => {
      const [backend, proxy] = [await startEcho(), await startProxy()];
      const socket = (await dial(proxy)).release();
      socket.write(`${offer(backend, 'echo', request)}early `);
      await once(socket, 'readable');
      const [head, rest] = (await text(socket.end('late'))).split('\r\n\r\n');
      assert.match(head, /^HTTP\/1.1 101 .*Upgrade: echo/s);
      assert.equal(rest, `${request.body ?? ''}early late`);
      assert.equal(proxy.report().forwarded, 1);
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    });
  }

  it('passes on the answer of a backend that does not switch', async () => {
    const backend = await startBackend(describeRequest);
    assert.equal((await ask(await startProxy(), offer(backend, 'echo', post))).body, 'POST echo data');
  });

  it('waits for a body that comes after the head', async () => {
    const [backend, proxy] = [await startEcho(), await startProxy()];
    const socket = (await dial(proxy)).release();
    socket.write(offer(backend, 'echo', {...post, body: 'da'}));
    await once(backend.server, 'connection');
    socket.write('taearly ');
    await once(socket, 'readable');
    assert.match(await text(socket.end('late')), /^HTTP\/1.1 101 .*\r\n\r\ndataearly late$/s);
  });

  it('misses in replay mode', async () => {
    const [backend, proxy] = [await startEcho(), await startProxy({mode: 'replay'})];
    assert.match((await ask(proxy, offer(backend, 'echo'))).body, /asks to switch protocols/);
    assert.deepEqual([proxy.report().misses.length, backend.sockets.size], [1, 0]);
  });

  it('closes a tunnel at stop()', async () => {
    const [backend, proxy] = [await startEcho(), await startProxy()];
    const client = await dial(proxy);
    client.write(offer(backend, 'echo'));
    assert.equal((await client.read()).status, 101);
    await Promise.all([once([...backend.sockets][0], 'close'), once(client.socket, 'close'), proxy.stop()]);
  });

  for (const [protocol, request, name] of [
    ['h2c', {}, 'a GET'],
    ['h2c', post, 'a POST'],
    ['H2C', chunkedPost, 'a chunked POST'],
    ['TLS/1.2', {}, 'a GET'],
    ['echo', chunkedPost, 'a chunked POST'],
  ]) {
    it(`treats ${name} that offers ${protocol} as an ordinary request, and keeps the connection`, async () => {
      const [backend, proxy] = [await startEcho(), await startProxy()];
      const talk = async through => {
        const client = await dial(through);
        for (let i = 0; i < 2; i++) {
          client.write(offer(backend, protocol, request));
          assert.equal((await client.read()).body, request.body ? 'POST undefined data' : 'GET undefined ');
        }
      };
      await talk(proxy);
      await talk(await replayOf(proxy, backend));
    });
  }
});
