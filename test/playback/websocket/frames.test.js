const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const undici = require('undici');
const {WebSocket} = require('ws');
const {snapshotFiles} = require('../../support/files');
const {assertValidSnapshots} = require('../../support/snapshots');
const {secureTunnel, tunnel} = require('../../support/tunnel');
const {sleep, until} = require('../../support/waiting');
const {echo, open, startChat} = require('./support');

const greetAndEcho = socket => echo(socket).send('hello');
const allClosed = ({backend, proxy}) =>
  until(() => [...backend.sockets].every(socket => socket.destroyed) && proxy.connections().length === 0);

describe('WebSocket ways in', () => {
  const ways = {
    'absolute form': chat => chat.connect(),
    async CONNECT({proxy, url}, tls) {
      const socket = (await (tls ? secureTunnel : tunnel)(proxy, new URL(url).host)).release();
      return open(new WebSocket(url, {createConnection: () => socket}));
    },
    target: ({proxy}) => open(new WebSocket(proxy.url)),
    'intercept()'({proxy, url}) {
      proxy.intercept();
      return open(new WebSocket(url));
    },
  };
  for (const tls of [false, true]) {
    for (const [way, connect] of Object.entries(ways)) {
      it(`records and replays ${tls ? 'wss' : 'ws'} by ${way}, and leaves no socket open`, async () => {
        const chat = await startChat(greetAndEcho, {tls});
        const options = {target: chat.backend.url};
        const talk = async () => {
          const client = await connect(chat, tls);
          assert.deepEqual([await client.next(), await client.ask('é')], ['hello', 'é']);
          assert.deepEqual(await client.leave(4001, 'bye'), [4001, 'bye']);
          assert.equal(chat.entries().length, 1);
          await allClosed(chat);
        };
        await chat.reopen(options);
        await talk();
        await chat.replay(options);
        await talk();
        assert.equal(chat.proxy.report().hits, 1);
      });
    }

    it(`serves undici's client over ${tls ? 'wss' : 'ws'}`, async () => {
      const chat = await startChat(echo, {tls, server: {perMessageDeflate: {threshold: 0}}});
      const talk = async () => {
        const dispatcher = new undici.ProxyAgent({uri: chat.proxy.url, requestTls: {ca: chat.proxy.ca.cert}});
        const socket = new undici.WebSocket(chat.url, {dispatcher, protocols: ['v1']});
        await once(socket, 'open');
        socket.send('one');
        const [{data}] = await once(socket, 'message');
        socket.close(1000);
        const [{code, wasClean}] = await once(socket, 'close');
        await dispatcher.close();
        assert.deepEqual([socket.protocol, data, code, wasClean], ['v1', 'one', 1000, true]);
      };
      await talk();
      await chat.replay();
      await talk();
    });

    it(`saves an open ${tls ? 'wss' : 'ws'} conversation at stop()`, async () => {
      const chat = await startChat(echo, {tls});
      const client = await ways.CONNECT(chat, tls);
      await client.ask('one');
      await chat.replay();
      assert.deepEqual(await client.closed, [1006, '']);
      assert.deepEqual(await chat.say('one'), ['one']);
    });
  }
});

describe('WebSocket frames', () => {
  it("stores Chrome's form in valid HAR", async () => {
    const chat = await startChat();
    await chat.say('é', Buffer.from([0, 255]));
    await assertValidSnapshots(chat.proxy);
    const [{_resourceType, _webSocketMessages: messages}] = chat.entries();
    assert.equal(_resourceType, 'websocket');
    assert.deepEqual(
      messages.map(({type, opcode, data}) => `${type} ${opcode} ${data}`),
      ['send 1 é', 'receive 1 é', 'send 2 AP8=', 'receive 2 AP8='],
    );
    assert.ok(messages.every(({time}) => Math.abs(time - Date.now() / 1000) < 60));
  });

  for (const perMessageDeflate of [false, true, {serverNoContextTakeover: true, clientMaxWindowBits: 10}]) {
    it(`keeps empty, large and fragmented messages with deflate ${JSON.stringify(perMessageDeflate)}`, async () => {
      const chat = await startChat(echo, {server: {perMessageDeflate}});
      const messages = ['', Buffer.alloc(0), '\uFEFFa\0', 'ü'.repeat(300_000), randomBytes(1_000_000)];
      const talk = async offer => {
        const client = await chat.connect({perMessageDeflate: offer});
        assert.equal(client.socket.extensions, offer && perMessageDeflate ? 'permessage-deflate' : '');
        for (const message of messages) assert.deepEqual(await client.ask(message), message);
        client.socket.send('in ', {fin: false});
        assert.equal(await client.ask('parts'), 'in parts');
        await client.leave();
      };
      await talk(true);
      await chat.replay();
      for (const offer of [true, false, {clientNoContextTakeover: true, serverMaxWindowBits: 9}])
        await talk(offer);
    });
  }

  it('passes pings on while recording, and answers them on replay', async () => {
    const pings = [];
    const chat = await startChat(socket => socket.on('ping', data => pings.push(String(data))));
    const talk = async () => {
      const client = await chat.connect();
      client.socket.ping('beat');
      assert.equal(String(await once(client.socket, 'pong')), 'beat');
      await client.leave();
    };
    await talk();
    await chat.replay();
    await talk();
    assert.deepEqual(pings, ['beat']);
  });

  for (const [end, expected] of [
    [socket => socket.close(4400, 'très mal'), [4400, 'très mal']],
    [socket => socket.close(), [1005, '']],
    [socket => socket.terminate(), [1006, '']],
  ]) {
    it(`replays a backend that ends with ${expected[0]}, stored before the client sees it`, async () => {
      const chat = await startChat(socket =>
        socket.on('message', () => socket.send('last', () => end(socket))),
      );
      const talk = async () => {
        const client = await chat.connect();
        assert.equal(await client.ask('go'), 'last');
        assert.deepEqual(await client.closed, expected);
        assert.equal(chat.entries()[0]._webSocketCloses[0].code, expected[0]);
        await allClosed(chat);
      };
      await talk();
      await chat.replay();
      await talk();
    });
  }

  it("tells the backend of the client's close, or that it dropped", async () => {
    const closes = [];
    const chat = await startChat(socket =>
      socket.on('close', (code, reason) => closes.push(`${code} ${reason}`)),
    );
    await (await chat.connect({path: '/a'})).leave(4002, 'done');
    await until(() => closes.length === 1);
    (await chat.connect({path: '/b'})).socket.terminate();
    await until(() => closes.length === 2);
    assert.deepEqual(closes, ['4002 done', '1006 ']);
    await allClosed(chat);
  });

  it('cuts a reason that a placeholder made too long between characters', async () => {
    const reason = `k3y-Qz91LmvX ${'é'.repeat(55)}`;
    for (const name of ['KEY', 'KEYS']) {
      const chat = await startChat(socket => socket.close(4000, reason), {secrets: {[name]: 'k3y-Qz91LmvX'}});
      await (
        await chat.connect()
      ).closed;
      await chat.replay({secrets: {}});
      const [code, replayed] = await (await chat.connect()).closed;
      assert.equal(code, 4000);
      assert.match(replayed, /^\S+ é+$/);
    }
  });

  it('warns of a frame that breaks the protocol, and stores nothing', async () => {
    const chat = await startChat(socket => socket.send(Buffer.from([0xff]), {binary: false}));
    assert.deepEqual(await (await chat.connect()).closed, [1006, '']);
    assert.match(chat.proxy.report().warnings[0], /not recorded: the backend sent .*UTF-8/);
    assert.deepEqual(snapshotFiles(chat.proxy.cachePath), []);
  });

  it('holds the backend back for a client that does not read, and passes on what is too long to store', async () => {
    const total = 80;
    let sent = 0;
    const chat = await startChat(socket => {
      const pour = () => (sent++ < total ? socket.send(Buffer.alloc(1 << 20), pour) : socket.close(1000));
      socket.once('message', pour);
    });
    const client = await chat.connect();
    client.socket.send('go');
    client.socket.pause();
    await sleep(500);
    assert.ok(sent < total / 2, `${sent} messages left the backend`);
    client.socket.resume();
    let received = 0;
    while (await client.next()) received++;
    assert.equal(received, total);
    assert.match(chat.proxy.report().warnings[0], /over 64 MiB/);
    assert.equal(chat.proxy.report().forwarded, 1);
  });
});
