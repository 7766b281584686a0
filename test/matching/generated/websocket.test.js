const assert = require('node:assert/strict');
const {randomInt, randomUUID} = require('node:crypto');
const {once} = require('node:events');
const {WebSocket, WebSocketServer} = require('ws');
const {contentOf, startStage} = require('../../timeline/support');
const {labelled} = require('./support');

async function startServer(answer, options) {
  const stage = await startStage((req, res) => res.end(`page ${req.url}`), {scope: 'test', ...options});
  new WebSocketServer({server: stage.backend.server}).on('connection', socket =>
    socket.on('error', () => {}).on('message', data => socket.send(JSON.stringify(answer(JSON.parse(data))))),
  );
  return stage;
}

async function talk(proxy, messages) {
  const undo = proxy.intercept();
  const socket = new WebSocket('ws://api.test/live');
  await once(socket, 'open');
  const heard = [];
  for (const message of messages) {
    socket.send(JSON.stringify(message));
    heard.push(JSON.parse((await once(socket, 'message'))[0]));
  }
  socket.close(1000);
  await once(socket, 'close');
  undo();
  return heard;
}

async function assertSteady(stage, program) {
  const {seen} = await stage.run(program);
  const files = contentOf(stage.cachePath);
  for (const [again, options] of [['run'], ['run', {mode: 'record'}], ['replay']]) {
    const report = await stage[again](program, options);
    assert.deepEqual([report.seen, report.warnings, report.misses, report.drift], [seen, [], [], []]);
    assert.deepEqual(contentOf(stage.cachePath), files);
  }
  return seen;
}

describe('generated values in a WebSocket', () => {
  it('gives JSON-RPC replies the live ids', async () => {
    const stage = await startServer(({id, method}) => ({jsonrpc: '2.0', id, result: {id: 1, method}}));
    const seen = await assertSteady(stage, async (_ask, proxy) => {
      const calls = ['a', 'b', 'a'].map(method => ({jsonrpc: '2.0', id: randomInt(1e6), method}));
      const replies = await talk(proxy, calls);
      return replies.map(({id, result}, i) => [id === calls[i].id, result.id, result.method].join());
    });
    assert.deepEqual(seen, ['true,1,a', 'true,1,b', 'true,1,a']);
  });

  it('gives back a time that means now', async () => {
    const stage = await startServer(({at}) => ({pong: at}));
    const seen = await assertSteady(stage, async (_ask, proxy) => {
      const at = Date.now();
      return (await talk(proxy, [{at}]))[0].pong === at;
    });
    assert.equal(seen, true);
  });

  it('binds a UUID for the rest of the scope, one for each connection', async () => {
    const stage = await startServer(({room}) => ({joined: room}), {match: {generated: ['uuid']}});
    const program = async (ask, proxy) => {
      const [a, b] = [randomUUID(), randomUUID()];
      const heard = [await talk(proxy, [{room: a}]), await talk(proxy, [{room: b}])];
      return labelled([...heard.flat(), await ask(`GET /rooms/${b}`)], {a, b});
    };
    const {seen} = await stage.run(program);
    assert.deepEqual(seen, [{joined: '<a>'}, {joined: '<b>'}, 'page /rooms/<b>']);
    const again = await stage.replay(program);
    assert.deepEqual([again.seen, again.warnings], [seen, []]);
  });
});
