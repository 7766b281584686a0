const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const undici = require('undici');
const {WebSocket, WebSocketServer} = require('ws');
const {startBackend} = require('../../support/backend');
const {afterTest} = require('../../support/cleanup');
const {readHar, snapshotFiles} = require('../../support/files');
const {send, startProxy} = require('../../support/proxy');
const {replayOf} = require('../../support/replay');
const {assertValidSnapshots, backdate, onlyEntry, onlySnapshot} = require('../../support/snapshots');
const {tunnel} = require('../../support/tunnel');
const {settled, sleep, until} = require('../../support/waiting');

function greetAndEcho(socket) {
  socket.send('hello');
  socket.on('message', (data, binary) => {
    if (String(data) === 'close') socket.close(4001, 'as asked');
    else if (String(data) === 'drop') socket.terminate();
    else socket.send(binary ? data : `echo ${data}`, {binary});
  });
}

async function startServer(onConnection = greetAndEcho, {tls = false, ...options} = {}) {
  const backend = await startBackend((_req, res) => res.end('a page'), {tls, host: 'api.test'});
  const server = new WebSocketServer({server: backend.server, ...options}).on('connection', onConnection);
  let connections = 0;
  server.on('connection', socket => socket.on('error', () => {}) && connections++);
  return {...backend, wsUrl: `${backend.url.replace('http', 'ws')}/live`, connections: () => connections};
}

async function intercepting(backend, options) {
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  proxy.intercept();
  return proxy;
}

async function replaying(proxy, backend, options) {
  const replay = await replayOf(proxy, backend, {upstream: backend.upstream, ...options});
  replay.intercept();
  return replay;
}

async function connect(url, ...options) {
  const socket = new WebSocket(url, ...options);
  afterTest(() => socket.terminate());
  const heard = [];
  socket.on('message', (data, binary) => heard.push(binary ? data : String(data)));
  const closed = new Promise(resolve =>
    socket.on('close', (code, reason) => resolve([code, String(reason)])),
  );
  await once(socket, 'open');
  return {socket, heard, closed, hears: count => until(() => heard.length >= count)};
}

/** Sends each message after the answer to the one before, then closes. */
async function talk(url, messages, ...options) {
  const {socket, heard, hears, closed} = await connect(url, ...options);
  await hears(1);
  for (const [i, message] of messages.entries()) {
    socket.send(message);
    await until(() => heard.length > i + 1 || socket.readyState === WebSocket.CLOSED);
  }
  socket.close(1000, 'done');
  return {heard, close: await closed, protocol: socket.protocol, extensions: socket.extensions};
}

describe('WebSocket', () => {
  for (const tls of [false, true]) {
    it(`replays text, binary, sub-protocol, compression and close over ${tls ? 'wss' : 'ws'}`, async () => {
      const backend = await startServer(greetAndEcho, {tls, perMessageDeflate: true});
      const proxy = await intercepting(backend);
      const messages = ['é', randomBytes(300_000), 'x'.repeat(5000), 'close'];
      const live = await talk(backend.wsUrl, messages, ['chat']);
      const heard = ['hello', 'echo é', messages[1], `echo ${messages[2]}`];
      assert.deepEqual(live, {
        heard,
        close: [4001, 'as asked'],
        protocol: 'chat',
        extensions: 'permessage-deflate',
      });
      await assertValidSnapshots(proxy);
      const stored = onlyEntry(proxy)._webSocketMessages;
      assert.deepEqual(
        stored.slice(0, 4).map(({type, opcode}) => [type, opcode]),
        [
          ['receive', 1],
          ['send', 1],
          ['receive', 1],
          ['send', 2],
        ],
      );
      assert.equal(stored[3].data, messages[1].toString('base64'));
      assert.ok(Math.abs(stored[0].time - Date.now() / 1000) < 60);

      await replaying(proxy, backend);
      assert.deepEqual(await talk(backend.wsUrl, messages, ['chat']), live);
      assert.deepEqual(await talk(backend.wsUrl, messages, ['chat'], {perMessageDeflate: false}), {
        ...live,
        extensions: '',
      });
      await assert.rejects(connect(backend.wsUrl, ['other']), /501/);
    });
  }

  it('has one snapshot for every way in', async () => {
    const backend = await startServer();
    const proxy = await startProxy({upstream: backend.upstream, target: backend.url});
    const live = await talk(`${proxy.url.replace('http', 'ws')}/live`, ['a']);
    const replay = await replayOf(proxy, backend);
    const tunnelled = (await tunnel(replay, new URL(backend.url).host)).release();
    assert.deepEqual(await talk(backend.wsUrl, ['a'], {createConnection: () => tunnelled.resume()}), live);
    const absolute = {
      createConnection: () => net.connect(new URL(replay.url).port, '127.0.0.1'),
      finishRequest: request => Object.assign(request, {path: backend.wsUrl}).end(),
    };
    assert.deepEqual(await talk(backend.wsUrl, ['a'], absolute), live);
    const builtIn = new undici.WebSocket(backend.wsUrl, {dispatcher: new undici.ProxyAgent(replay.url)});
    assert.equal((await once(builtIn, 'message'))[0].data, 'hello');
    builtIn.close(1000);
    await once(builtIn, 'close');
  });

  it('holds a server message back until the client has sent what came before it', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend);
    await talk(backend.wsUrl, ['a']);
    await replaying(proxy, backend);
    const {socket, heard, hears} = await connect(backend.wsUrl);
    await sleep(100);
    assert.deepEqual(heard, ['hello']);
    socket.ping();
    await once(socket, 'pong');
    socket.send('a');
    await hears(2);
  });

  it('matches messages like bodies, and says what differed', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend);
    const live = await talk(backend.wsUrl, ['{"id":1,"at":5}']);
    const replay = await replaying(proxy, backend, {match: {ignoreBody: ['at']}});
    assert.deepEqual(await talk(backend.wsUrl, ['{"at": 6, "id": 1}']), live);
    assert.deepEqual((await talk(backend.wsUrl, ['{"id":2}'])).close, [1011, 'hcp miss: body id: 1, now 2']);
    assert.equal((await talk(backend.wsUrl, ['{"id":1}', 'more'])).close[0], 1011);
    const [wrong, extra] = replay.report().misses;
    assert.deepEqual([wrong.nearest, wrong.differences], [onlySnapshot(proxy), ['body id: 1, now 2']]);
    assert.match(extra.message, /the recording has 1 client message, and this is one more/);
  });

  it('records a second conversation on one URL from where it leaves the first', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend);
    const live = [await talk(backend.wsUrl, ['a', 'b']), await talk(backend.wsUrl, ['a', 'c'])];
    assert.deepEqual(live[1].heard, ['hello', 'echo a', 'echo c']);
    await talk(backend.wsUrl, ['a', 'b']);
    assert.equal(backend.connections(), 2);
    assert.equal(readHar(onlySnapshot(proxy)).log.entries.length, 2);
    const replay = await replaying(proxy, backend, {mode: 'auto'});
    assert.deepEqual([await talk(backend.wsUrl, ['a', 'b']), await talk(backend.wsUrl, ['a', 'c'])], live);
    assert.equal((await talk(backend.wsUrl, ['z'])).close[0], 1011);
    assert.match(replay.report().misses[0].message, /could not take over.*ECONNREFUSED/);
  });

  it('replays a dropped connection', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend);
    assert.equal((await talk(backend.wsUrl, ['drop'])).close[0], 1006);
    await replaying(proxy, backend);
    assert.equal((await talk(backend.wsUrl, ['drop'])).close[0], 1006);
  });

  it('refreshes an expired conversation, and leaves an unchanged file alone', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend);
    await talk(backend.wsUrl, ['a']);
    backdate(proxy, 2 * 864e5);
    const before = fs.readFileSync(onlySnapshot(proxy));
    await talk(backend.wsUrl, ['a']);
    assert.deepEqual([backend.connections(), proxy.report().refreshed], [2, 1]);
    assert.deepEqual(fs.readFileSync(onlySnapshot(proxy)), before);
  });

  it('keeps a refused handshake and a plain GET apart', async () => {
    const backend = await startServer(greetAndEcho, {verifyClient: () => false});
    const proxy = await intercepting(backend);
    await assert.rejects(connect(backend.wsUrl), /401/);
    await send(proxy, `${backend.url}/live`);
    const replay = await replaying(proxy, backend);
    await assert.rejects(connect(backend.wsUrl), /401/);
    assert.equal((await send(replay, `${backend.url}/live`)).text, 'a page');
  });

  it('keeps secrets out of the URL and the messages', async () => {
    const backend = await startServer();
    const run = key => talk(`${backend.wsUrl}?k=${key}`, [`{"key":"${key}","password":"hunter2-long"}`]);
    const proxy = await intercepting(backend, {secrets: {KEY: 'real-key-123456'}});
    await run('real-key-123456');
    assert.doesNotMatch(fs.readFileSync(onlySnapshot(proxy), 'utf8'), /real-key|hunter2/);
    await replaying(proxy, backend, {secrets: {KEY: 'dummy-key'}});
    assert.equal((await run('dummy-key')).heard[1], 'echo {"key":"dummy-key","password":"hunter2-long"}');
  });

  it('saves a conversation that stop() ends, and replays it at its pace, staying open', async () => {
    const backend = await startServer(socket => setTimeout(() => socket.send('late'), 200));
    const proxy = await intercepting(backend);
    await (await connect(backend.wsUrl)).hears(1);
    await replaying(proxy, backend, {timing: 'recorded'});
    const start = performance.now();
    const {socket, hears} = await connect(backend.wsUrl);
    await hears(1);
    assert.ok(performance.now() - start >= 150);
    await sleep(50);
    assert.equal(socket.readyState, WebSocket.OPEN);
  });

  it('stores nothing in passthrough mode', async () => {
    const backend = await startServer();
    const proxy = await intercepting(backend, {mode: 'passthrough'});
    assert.deepEqual((await talk(backend.wsUrl, ['a'])).heard, ['hello', 'echo a']);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    await until(() => [...backend.sockets].every(socket => socket.destroyed));
  });

  it('lets a slow client hold the backend back', async () => {
    const message = Buffer.alloc(1 << 16, 1);
    let sent = 0;
    const flood = socket =>
      socket.send(message, error => error || (sent += message.length) > 2e8 || flood(socket));
    const backend = await startServer(flood);
    await intercepting(backend);
    (await connect(backend.wsUrl)).socket.pause();
    assert.ok((await settled(() => sent)) < 5e7);
  });
});
