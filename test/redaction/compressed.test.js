const assert = require('node:assert/strict');
const zlib = require('node:zlib');
const {snapshotFiles} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {replayOf} = require('../support/replay');
const {onlyEntry} = require('../support/snapshots');
const {startChat} = require('../playback/websocket/support');
const {framed, plain, zipped, startService} = require('./grpc-support');
const {startRecording} = require('./support');

const KEY = 'Zx81Qw7Lp0Vb42Nm9Kd3';

describe('a compressed answer that lacks its end', () => {
  const {Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH} = zlib.constants;
  const unfinished = {
    gzip: text => zlib.gzipSync(text, {finishFlush: Z_SYNC_FLUSH}),
    deflate: text => zlib.deflateSync(text, {finishFlush: Z_SYNC_FLUSH}),
    br: text => zlib.brotliCompressSync(text, {finishFlush: BROTLI_OPERATION_FLUSH}),
  };
  const serving = (coding, body) =>
    startRecording((req, res) => res.setHeader('Content-Encoding', coding).end(body), {secrets: {KEY}});

  for (const [coding, compress] of Object.entries(unfinished)) {
    it(`is searched in ${coding}, which clients read all the same`, async () => {
      const session = await serving(coding, compress(`${'padding '.repeat(50)}${KEY}`));
      await session.ask('/');
      assert.match(onlyEntry(session.proxy).response.content.text, /padding __\w*KEY\w*__$/);
      await session.replay([KEY]);
    });

    it(`is searched if it only claims to be in ${coding}`, async () => {
      const session = await serving(coding, `key ${KEY}`);
      await session.ask('/');
      await session.replay([KEY]);
    });
  }

  it('is searched if it is a gzip file', async () => {
    const file = unfinished.gzip(`${'padding '.repeat(50)}${KEY}`);
    const session = await startRecording((req, res) => res.end(file), {secrets: {KEY}});
    await session.ask('/');
    await session.replay([KEY]);
    assert.match(zlib.gunzipSync((await session.ask('/')).body).toString(), new RegExp(`padding ${KEY}$`));
  });

  it('replays byte for byte if it holds no secret', async () => {
    const body = unfinished.gzip('nothing to hide');
    const session = await serving('gzip', body);
    await session.ask('/');
    session.proxy = await replayOf(session.proxy, session.backend);
    assert.deepEqual((await session.ask('/')).body, body);
  });

  it('gets a warning if it cannot be read at all', async () => {
    const body = zlib.gzipSync(KEY.repeat(9));
    const session = await serving('gzip', body.fill(0, body.length - 8));
    await session.ask('/');
    assert.match(session.proxy.report().warnings.join(), /could not be decoded, so it was not searched/);
  });

  it('gets a warning if it is a gzip file that cannot be read, as does such a request', async () => {
    const file = zlib.gzipSync(KEY.repeat(9));
    file.fill(0, file.length - 8);
    const session = await startRecording((req, res) => res.end(req.method === 'GET' ? file : ''), {
      secrets: {KEY},
    });
    await session.ask('/');
    await session.ask('/', {method: 'PUT', body: file});
    assert.match(session.proxy.report().warnings.join(), /GET-.* not searched.*PUT-.* not searched/);
  });
});

describe('compressed gRPC messages', () => {
  it('count towards maxBodySize at their plain size', async () => {
    const large = zipped('x'.repeat(1000));
    const {proxy, call} = await startService(large, {maxBodySize: 1000});
    assert.match((await call(large)).headers['grpc-message'], /limit of 1000 bytes/);
    assert.deepEqual((await call(plain('hi'))).body, large);
    assert.match(proxy.report().warnings.join(), /limit of 1000 bytes/);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });

  it('stay as they are where they are damaged or cut short', async () => {
    const rest = Buffer.concat([framed(1, Buffer.from('no gzip')), zipped('b').subarray(0, 9)]);
    const {backend, proxy, call} = await startService(Buffer.concat([zipped('a'), rest]));
    await call(plain('hi'));
    const {body} = await call(plain('hi'), await replayOf(proxy, backend));
    assert.deepEqual(body, Buffer.concat([plain('a'), rest]));
  });
});

describe('WebSocket messages that are gzip files', () => {
  const answering = text => socket => socket.on('message', () => socket.send(zlib.gzipSync(text)));

  it("lose the client's secret, and match its dummy", async () => {
    const chat = await startChat(answering('welcome'), {secrets: {KEY}});
    await chat.say(zlib.gzipSync(`login ${KEY}`));
    await chat.replay({secrets: {KEY: 'dummy'}});
    assertNoLeak([KEY], chat.proxy.cachePath);
    const [{data}] = chat.entries()[0]._webSocketMessages;
    assert.match(String(zlib.gunzipSync(Buffer.from(data, 'base64'))), /^login __\w*KEY\w*__$/);
    const [answer] = await chat.say(zlib.gzipSync('login dummy'));
    assert.equal(String(zlib.gunzipSync(answer)), 'welcome');
  });

  it("get the secret back in the server's", async () => {
    const chat = await startChat(answering(`you are ${KEY}`), {secrets: {KEY}});
    await chat.say('hi');
    await chat.replay();
    assert.equal(String(zlib.gunzipSync((await chat.say('hi'))[0])), `you are ${KEY}`);
  });
});
