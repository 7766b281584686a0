const assert = require('node:assert/strict');
const {once} = require('node:events');
const {constants} = require('node:http2');
const {text} = require('node:stream/consumers');
const {setTimeout: sleep} = require('node:timers/promises');
const {answerFiles} = require('../support/snapshots');
const {answerOn, ask, connectThrough, startVersionedBackend} = require('../support/http2');
const {send, startProxy} = require('../support/proxy');
const {allow} = require('../support/waiting');

async function setUp(handler, options, backendOptions) {
  const backend = await startVersionedBackend(handler, backendOptions);
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  return {backend, proxy, session: await connectThrough(proxy, backend.url)};
}

const FAILURES = {
  'resets the stream': stream => stream.destroy(new Error('broken')),
  'resets the stream with no error code': stream => stream.destroy(),
  'ends the session': stream => stream.session.destroy(),
  'cuts the connection': (stream, backend) => backend.sockets.forEach(socket => socket.destroy()),
};

describe('an HTTP/2 backend', () => {
  for (const [what, fail] of Object.entries(FAILURES)) {
    it(`that ${what} before its head gives a 502`, async () => {
      const {backend, proxy, session} = await setUp(req => fail(req.stream, backend));
      assert.equal((await ask(session, '/')).status, 502);
      assert.deepEqual(answerFiles(proxy), []);
    });

    for (const headers of [{}, {'content-length': 9}]) {
      it(`that ${what} in a body with ${JSON.stringify(headers)} fails for the client`, async () => {
        const {backend, proxy, session} = await setUp((req, res) => {
          res.writeHead(200, headers).write('half');
          void allow(30).then(() => fail(req.stream, backend));
        });
        await assert.rejects(ask(session, '/'));
        await assert.rejects(send(proxy, backend.url));
        await proxy.stop();
        assert.deepEqual(answerFiles(proxy), []);
      });
    }
  }

  it('finishes its streams after GOAWAY, and gets a new connection', async () => {
    const {backend, session} = await setUp((req, res) => {
      req.stream.session.close();
      setTimeout(() => res.end(req.url), 20);
    });
    for (const path of ['/1', '/2', '/3'])
      assert.equal((await ask(session, path, {method: 'POST', body: 'x'})).text, path);
    assert.equal(backend.sockets.size, 3);
  });

  it('may hang up before a slow client has read its whole answer', async () => {
    const body = Buffer.alloc(600_000, 'x');
    const {backend, session} = await setUp((req, res) => res.end(body));
    const stream = session.request();
    await once(stream, 'response');
    await allow(300);
    await backend.stop();
    await sleep(50);
    assert.ok((await answerOn(stream)).body.equals(body));
  });

  it('is asked again for a stream that it refused', async () => {
    let calls = 0;
    const {session} = await setUp((req, res) =>
      calls++ ? res.end('ok') : req.stream.close(constants.NGHTTP2_REFUSED_STREAM),
    );
    assert.equal((await ask(session, '/', {method: 'POST', body: 'x'})).text, 'ok');
  });

  it('may answer before the upload ends', async () => {
    const {session} = await setUp((req, res) => res.writeHead(413).end('too large'));
    const answer = await ask(session, '/', {method: 'POST', body: Buffer.alloc(3 * 2 ** 20)});
    assert.deepEqual([answer.status, answer.text], [413, 'too large']);
  });

  it('never sees the end of an upload that the client cancels', async () => {
    let onOutcome;
    const outcome = new Promise(resolve => (onOutcome = resolve));
    const {session} = await setUp(
      ({stream}) => {
        stream.on('end', () => onOutcome(stream.rstCode)).once('data', () => controller.abort());
      },
      {mode: 'passthrough'},
    );
    const controller = new AbortController();
    session
      .request({':method': 'POST'}, {signal: controller.signal})
      .on('error', () => {})
      .write('half');
    assert.ok((await outcome) > 0);
  });

  it("gets the request's trailers", async () => {
    const {session} = await setUp(async (req, res) => res.end(`${await text(req)} ${req.trailers['x-sum']}`));
    const stream = session.request({':method': 'POST'}, {waitForTrailers: true});
    stream.on('wantTrailers', () => stream.sendTrailers({'x-sum': '7'})).end('body');
    assert.equal((await answerOn(stream)).text, 'body 7');
  });

  it('is given up after the timeout', async () => {
    const {session} = await setUp(() => {}, {timeout: 100});
    assert.match((await ask(session, '/')).text, /timeout of 100ms exceeded/);
  });

  it('is reached in clear text by a slow HTTP/1 upload', async () => {
    const {backend, proxy} = await setUp(async (req, res) => res.end(await text(req)), {}, {secure: false});
    proxy.intercept();
    const body = (async function* () {
      yield Buffer.from('a');
      await sleep(50);
      yield Buffer.from('b');
    })();
    assert.equal(await (await fetch(backend.url, {method: 'POST', body, duplex: 'half'})).text(), 'ab');
  });
});
