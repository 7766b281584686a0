const assert = require('node:assert/strict');
const {setTimeout: sleep} = require('node:timers/promises');
const {send} = require('../../support/proxy');
const {startChat} = require('./support');

describe('WebSockets on the timeline', () => {
  it('reach the backend each time where they are exact, and replay in their order', async () => {
    let count = 0;
    const chat = await startChat(socket => socket.on('message', () => socket.send(String(++count))), {
      sequence: true,
    });
    const twice = async () => [...(await chat.say('more')), ...(await chat.say('more'))].map(String);
    assert.deepEqual(await twice(), ['1', '2']);
    await chat.replay();
    assert.deepEqual(await twice(), ['1', '2']);
  });

  it('are cached in the top folder with a warning, and the reads after them are not', async () => {
    const chat = await startChat();
    for (let round = 0; round < 2; round++) {
      await chat.say('more');
      await send(chat.proxy, chat.backend.url);
    }
    assert.deepEqual([chat.connections, chat.backend.requests.length], [1, 2]);
    assert.match(chat.proxy.report().warnings.join(), /repeats a connection of this run/);
  });

  it('hold a message back until the write that caused it', async () => {
    const chat = await startChat(socket => chat.backend.server.on('request', () => socket.send('news')));
    const program = async () => {
      const client = await chat.connect();
      const order = [];
      const heard = client.next().then(() => order.push('heard'));
      await sleep(80);
      order.push('writing');
      await Promise.all([heard, send(chat.proxy, chat.backend.url, {method: 'PUT'})]);
      await client.leave();
      return order;
    };
    assert.deepEqual(await program(), ['writing', 'heard']);
    await chat.replay();
    assert.deepEqual(await program(), ['writing', 'heard']);
  });
});
