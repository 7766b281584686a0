const assert = require('node:assert/strict');
const {editHar} = require('../../support/files');
const {assertNoLeak} = require('../../support/leaks');
const {send} = require('../../support/proxy');
const {backdate, onlySnapshot} = require('../../support/snapshots');
const {sleep, until} = require('../../support/waiting');
const {echo, startChat} = require('./support');

const DAYS_2 = 2 * 86_400_000;

function numbering() {
  let count = 0;
  return socket => socket.on('message', data => socket.send(`${data}${++count}`));
}

describe('WebSocket conversations', () => {
  it('holds an answer back until the messages before it have come', async () => {
    const chat = await startChat(socket =>
      socket.on('message', data => String(data) === 'b' && socket.send('both')),
    );
    const talk = async () => {
      const client = await chat.connect();
      const answer = client.ask('a');
      assert.equal(await Promise.race([answer, sleep(100, 'nothing')]), 'nothing');
      client.socket.send('b');
      assert.equal(await answer, 'both');
      await client.leave();
    };
    await talk();
    await chat.replay();
    await talk();
  });

  for (const [name, messages, difference] of [
    ['another value', ['{"op":"buy","n":2}'], /^[^;]*\bn\b.*1.*2[^;]*$/],
    ['another kind', [Buffer.from('{"op":"buy","n":1}')], /^text, now binary/],
    [
      'one more',
      ['{"op":"buy","n":1}', 'more'],
      /^the recording has 1 client message, and this is one more$/,
    ],
  ]) {
    it(`misses on ${name}, and says what differs from the closest conversation`, async () => {
      const chat = await startChat();
      await chat.say('{"op":"buy","n":1}');
      await chat.say('{"op":"sell","n":7}');
      await chat.replay();
      const client = await chat.connect();
      for (const message of messages) await client.ask(message);
      const [code, reason] = await client.closed;
      const {misses, hits} = chat.proxy.report();
      assert.deepEqual([code, hits, misses.length], [1011, 0, 1]);
      assert.match(misses[0].differences.join(';'), difference);
      assert.equal(reason, `hcp miss: ${misses[0].differences[0]}`.replace(/[^ -~]/g, '?'));
    });
  }

  /** Records a client that only listens while the server does `idle`, and one that speaks at once. */
  async function recordListenerAndSpeaker(idle) {
    const chat = await startChat(socket => {
      const timer = setTimeout(() => idle(socket), 300);
      echo(socket).on('message', () => clearTimeout(timer));
    });
    const listener = await chat.connect();
    await listener.next();
    await listener.leave();
    await chat.reopen({mode: 'record'});
    await chat.say('a');
    await chat.replay();
    return chat;
  }

  it('lets a client speak first although the server did in another conversation', async () => {
    const chat = await recordListenerAndSpeaker(socket => socket.close(4408, 'idle'));
    assert.deepEqual(await chat.say('a'), ['a']);
    assert.deepEqual(await (await chat.connect()).closed, [4408, 'idle']);
  });

  it("answers a client that has had another conversation's messages", async () => {
    const client = await (await recordListenerAndSpeaker(socket => socket.send('tick'))).connect();
    assert.deepEqual([await client.next(), await client.ask('a')], ['tick', 'a']);
  });

  it('gives way at each point where some conversation has the client speak', async () => {
    // The client of the nth connection speaks after n messages, and the third not at all.
    const chat = await startChat(socket => {
      for (const text of ['one', 'two'].slice(0, chat.connections)) socket.send(text);
      if (chat.connections === 3) socket.close(4408, 'idle');
      echo(socket);
    });
    const hear = async count => {
      const client = await chat.connect();
      for (let i = 0; i < count; i++) await client.next();
      return client;
    };
    for (const count of [1, 2]) {
      const client = await hear(count);
      await client.ask(`after ${count}`);
      await client.leave();
      await chat.reopen({mode: 'record'});
    }
    await (
      await hear(2)
    ).closed;
    await chat.replay();
    assert.equal(await (await hear(2)).ask('after 2'), 'after 2');
  });

  for (const timing of ['instant', 'recorded']) {
    it(`does not hold an answer back for the close that it crossed, with timing: '${timing}'`, async () => {
      const chat = await startChat();
      const sayAndLeave = async () => {
        const client = await chat.connect();
        client.socket.send('a');
        await client.leave(1000);
        assert.equal(await client.next(), 'a');
      };
      await sayAndLeave();
      editHar(onlySnapshot(chat.proxy), ({entries: [entry]}) => {
        entry._webSocketMessages[1].time += 0.05;
      });
      await chat.replay({timing});
      await sayAndLeave();
      assert.deepEqual(await chat.say('a'), ['a']);
    });
  }

  it('keeps sub-protocols apart', async () => {
    const chat = await startChat(socket => socket.send(socket.protocol));
    const talk = async () => {
      for (const protocol of ['v1', 'v2']) {
        const client = await chat.connect({protocols: [protocol]});
        assert.deepEqual([client.socket.protocol, await client.next()], [protocol, protocol]);
        await client.leave();
      }
    };
    await talk();
    await chat.replay();
    await talk();
  });

  it('keeps a refused handshake, an accepted one and a plain GET apart', async () => {
    const chat = await startChat(echo, {server: {verifyClient: ({req}) => 'authorization' in req.headers}});
    const talk = async () => {
      await assert.rejects(chat.connect(), /401/);
      const client = await chat.connect({headers: {Authorization: 'Bearer Zx81Qw7Lp0Zx81Qw'}});
      assert.equal(await client.ask('a'), 'a');
      await client.leave();
      assert.equal((await send(chat.proxy, `${chat.backend.url}/`)).text, 'page');
    };
    await talk();
    await chat.replay();
    await talk();
    assert.equal(chat.proxy.report().hits, 3);
  });

  it('keeps secrets out of the URL, headers and messages, and replays with dummies', async () => {
    const [KEY, bearer, password, issued] = [
      'mk7Qz91LmvXw3Rt5Yb8N',
      'Zx81Qw7Lp0Hh3Kd9',
      'Vb52Nq8Tt1Ss6Ee4',
      'Jj73Ww9Cc2Xx5Rr8',
    ];
    const chat = await startChat(socket => echo(socket).send(JSON.stringify({access_token: issued})), {
      secrets: {KEY},
    });
    const talk = async (key, token) => {
      const client = await chat.connect({
        path: `/?k=${key}`,
        protocols: [`key.${key}`],
        headers: {Authorization: `Bearer ${token}`},
      });
      const {access_token: session} = JSON.parse(await client.next());
      for (const message of [`auth ${key}`, Buffer.from(`\0${key}`), `resume ${session}`])
        assert.deepEqual(await client.ask(message), message);
      assert.match(await client.ask(JSON.stringify({password})), /password/);
      await client.leave(4000, key);
    };
    await talk(KEY, bearer);
    // Binary data is masked at the same length, so only a dummy as long as the key matches there.
    const dummy = 'dummy-'.padEnd(KEY.length, 'x');
    await chat.replay({secrets: {KEY: dummy}});
    assertNoLeak([KEY, bearer, password, issued], chat.proxy.cachePath);
    await talk(dummy, 'dummy-token');
    assert.deepEqual(chat.proxy.report().misses, []);
  });
});

describe('WebSocket modes and age', () => {
  it('renews an expired conversation, and in record mode a fresh one, once', async () => {
    const chat = await startChat(numbering());
    await chat.say('a');
    backdate(chat.proxy, DAYS_2);
    await chat.reopen();
    assert.deepEqual([await chat.say('a'), await chat.say('a')], [['a2'], ['a2']]);
    assert.equal(chat.proxy.report().refreshed, 1);
    await chat.reopen({mode: 'record'});
    assert.deepEqual([await chat.say('a'), await chat.say('a')], [['a3'], ['a3']]);
    assert.equal(chat.entries().length, 1);
  });

  it('gives each conversation its own age, and serves an expired one if the backend is down', async () => {
    const chat = await startChat();
    await chat.say('a');
    await chat.say('b');
    editHar(onlySnapshot(chat.proxy), ({entries}) =>
      entries.forEach(
        (entry, i) => (entry.startedDateTime = new Date(Date.now() - DAYS_2 + i * 1000).toISOString()),
      ),
    );
    await chat.reopen();
    await chat.say('a');
    await chat.say('a');
    assert.equal(chat.connections, 3);
    await chat.backend.stop();
    assert.deepEqual(await chat.say('b'), ['b']);
    await until(() => chat.proxy.report().stale === 1);
  });

  it("keeps pauses with timing: 'recorded', which do not hold up stop()", async () => {
    const chat = await startChat();
    await chat.say('a', 'b');
    editHar(onlySnapshot(chat.proxy), ({entries: [{_webSocketMessages: messages}]}) =>
      messages.forEach((message, i) => (message.time += [0, 0.3, 0.3, 3600][i])),
    );
    await chat.replay({timing: 'recorded'});
    const client = await chat.connect();
    const answer = client.ask('a');
    assert.equal(await Promise.race([answer, sleep(100, 'nothing')]), 'nothing');
    assert.equal(await answer, 'a');
    client.socket.send('b');
    client.socket.send('c');
    await sleep(50);
    await chat.proxy.stop();
    assert.equal(await client.next(), undefined);
  });
});
