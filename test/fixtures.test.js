const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const WebSocket = require('ws');
const {tempFolder} = require('./support/files');
const {send, startProxy} = require('./support/proxy');
const {startStage} = require('./timeline/support');

// These folders are never recorded again: they stand for what users have committed.
describe('snapshots of format 1', () => {
  it('replay whole', async () => {
    const cachePath = tempFolder();
    fs.cpSync(path.join(__dirname, '../fixtures/format-1'), cachePath, {recursive: true});
    const proxy = await startProxy({
      cachePath,
      mode: 'replay',
      sequence: '/job',
      secrets: {KEY: 'a-dummy-key'},
    });
    const ask = (target, init) => send(proxy, `http://api.test${target}`, init);

    const states = [];
    for (const method of ['GET', 'PUT', 'GET']) states.push((await ask('/thing', {method})).text);
    assert.deepEqual(states, ['old', 'saved', 'new']);
    assert.deepEqual([(await ask('/job')).status, (await ask('/job')).status], [202, 200]);
    assert.equal((await ask('/gzip?key=a-dummy-key')).text, 'key a-dummy-key');
    const login = {
      method: 'POST',
      headers: {'Content-Type': 'application/json'},
      body: '{"password":"made-up-1"}',
    };
    assert.match((await ask('/login', login)).text, /^{"access_token":"__redacted_/);
    assert.deepEqual((await ask('/latin1')).body, Buffer.from('café', 'latin1'));
    assert.deepEqual((await ask('/large')).body, Buffer.alloc(270_000, 1));
    const {chunks, rawTrailers} = await ask('/events');
    assert.deepEqual(
      [chunks.map(String), rawTrailers],
      [
        ['data: 1\n\n', 'data: 2\n\n'],
        ['X-Sum', '3'],
      ],
    );
    proxy.intercept();
    const socket = new WebSocket('ws://api.test/live').on('open', () => socket.send('hi'));
    const closed = once(socket, 'close');
    assert.deepEqual([String((await once(socket, 'message'))[0]), (await closed)[0]], ['hi!', 4000]);
  });
});

describe('snapshots of format 2', () => {
  it('replay whole', async () => {
    const stage = await startStage(undefined, {scope: 'shop'});
    fs.cpSync(path.join(__dirname, '../fixtures/format-2'), stage.cachePath, {recursive: true});
    const as = word => ['GET /me', {headers: {Authorization: `Bearer ${word.padEnd(32, '0')}`}}];
    const signed = action => ({
      headers: {'X-Amz-Target': action, Authorization: 'AWS4-HMAC-SHA256 Credential=dummy/x'},
    });
    const {seen, warnings} = await stage.replay(async ask => [
      await ask.each('GET /count', 'GET /fixed', 'POST /count', 'POST /count', 'GET /count', 'GET /fixed'),
      await ask.each('GET /job', 'GET /job', 'GET /job', as('dummy'), as('other'), 'GET /down'),
      await ask.each(['POST /', signed('Db.GetItem')], ['POST /', signed('Db.PutItem')]),
      await Promise.all([ask('GET /poll'), ask('PUT /news')]),
      await ask('PUT /done'),
    ]);
    assert.deepEqual(seen, [
      ['0', 'fixed', '1', '2', '2', 'fixed'],
      [202, 202, 'ready', 'ann', 'bob', 502],
      ['Db.GetItem', 'Db.PutItem'],
      ['news', 204],
      204,
    ]);
    assert.deepEqual(warnings, []);
  });
});
