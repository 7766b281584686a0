const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const {constants} = require('node:http2');
const {buffer} = require('node:stream/consumers');
const {setTimeout: sleep} = require('node:timers/promises');
const {snapshotFiles, tempFolder} = require('../support/files');
const {answerOn, ask, connect, connectThrough, startVersionedBackend} = require('../support/http2');
const {send, startProxy} = require('../support/proxy');
const {replayOf, runInNewProcess} = require('../support/replay');
const {assertValidSnapshots, onlyEntry} = require('../support/snapshots');
const {allow} = require('../support/waiting');

const WAYS_IN = {
  CONNECT: connectThrough,
  target: proxy => connect(proxy.url),
  'intercept()': (proxy, url) => (proxy.intercept(), connect(url)),
};

async function echo(req, res) {
  const body = await buffer(req).catch(() => undefined);
  if (!body) return;
  res.statusCode = 201;
  res.setHeader('x-version', req.httpVersion);
  res.setHeader('x-twice', ['a', 'b']);
  res.setHeader('set-cookie', ['a=1', 'b=2']);
  res.write(`${req.method} ${req.url} ${req.headers.cookie} `);
  res.addTrailers({'x-sum': '7'});
  res.end(body);
}

async function setUp(handler, backendOptions, options) {
  const backend = await startVersionedBackend(handler, backendOptions);
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  return {backend, proxy, session: await connectThrough(proxy, backend.url)};
}

describe('an HTTP/2 client', () => {
  for (const [speaks, secure] of [
    ['http1', false],
    ['http1', true],
    ['http2', false],
    ['http2', true],
    ['both', true],
  ]) {
    const kind = `${secure ? 'TLS' : 'clear-text'} backend that speaks ${speaks}`;
    for (const [way, open] of Object.entries(WAYS_IN)) {
      it(`records a ${kind} through ${way}, for both versions to replay`, async () => {
        const backend = await startVersionedBackend(echo, {speaks, secure});
        const options = {target: way === 'target' ? backend.url : undefined, redact: false};
        const check = async proxy => {
          const session = await open(proxy, backend.url);
          const posted = await ask(session, '/p', {method: 'POST', body: 'hi'});
          assert.deepEqual([posted.status, posted.text], [201, 'POST /p undefined hi']);
          assert.equal(posted.headers['x-version'], speaks === 'http1' ? '1.1' : '2.0');
          assert.deepEqual(proxy.report().warnings, []);
          const {text, headers, trailers} = await ask(session, '/g?q', {headers: {cookie: ['c=1', 'd=2']}});
          assert.equal(text, 'GET /g?q c=1; d=2 ');
          assert.deepEqual([headers['x-twice'], headers['set-cookie']], ['a, b', ['a=1', 'b=2']]);
          assert.deepEqual([trailers, headers['x-sum']], [{'x-sum': '7'}, undefined]);
        };
        const proxy = await startProxy({...options, upstream: backend.upstream});
        await check(proxy);
        await assertValidSnapshots(proxy);
        const replay = await replayOf(proxy, backend, options);
        await check(replay);
        const old = await send(replay, `${backend.url}/p`, {method: 'POST', body: 'hi'});
        assert.deepEqual([old.text, old.rawTrailers], ['POST /p undefined hi', ['x-sum', '7']]);
      });
    }

    it(`replays what an HTTP/1 client recorded from a ${kind}`, async () => {
      const {backend, proxy} = await setUp(echo, {speaks, secure});
      const old = await send(proxy, `${backend.url}/p`, {method: 'POST', body: 'hi'});
      assert.deepEqual([old.text, old.rawTrailers], ['POST /p undefined hi', ['x-sum', '7']]);
      assert.deepEqual(
        [old.headers['x-version'], old.headers['set-cookie']],
        [speaks === 'http2' ? '2.0' : '1.1', ['a=1', 'b=2']],
      );
      const session = await connectThrough(await replayOf(proxy, backend), backend.url);
      const {text, trailers} = await ask(session, '/p', {method: 'POST', body: 'hi'});
      assert.deepEqual([text, trailers], [old.text, {'x-sum': '7'}]);
    });

    for (const mode of ['auto', 'passthrough']) {
      it(`exchanges large bodies with a ${kind} in ${mode} mode`, async () => {
        const {backend, proxy, session} = await setUp(echo, {speaks, secure}, {mode});
        const body = randomBytes(speaks === 'both' ? 9e6 : 3e6);
        const check = async through => {
          const answer = await ask(through, '/', {method: 'PUT', body});
          assert.ok(
            answer.body.subarray('PUT / undefined '.length).equals(body),
            answer.body.toString('utf8', 0, 99),
          );
        };
        await check(session);
        if (mode === 'auto') await check(await connectThrough(await replayOf(proxy, backend), backend.url));
      });
    }
  }

  for (const speaks of ['http1', 'http2']) {
    it(`gets answers without a body from ${speaks}`, async () => {
      const {backend, proxy, session} = await setUp(
        (req, res) => {
          res.writeHead(Number(req.url.slice(1)), req.url === '/204' ? {} : {'content-length': 5}).end();
        },
        {speaks},
      );
      const check = async through => {
        for (const [method, status, length] of [
          ['HEAD', 200, '5'],
          ['GET', 204],
          ['GET', 304, '5'],
        ]) {
          const answer = await ask(through, `/${status}`, {method});
          assert.deepEqual(
            [answer.status, answer.headers['content-length'], answer.text],
            [status, length, ''],
          );
        }
      };
      await check(session);
      await check(await connectThrough(await replayOf(proxy, backend), backend.url));
    });
  }

  it('has 200 streams open on one connection', async () => {
    const waiting = [];
    const {backend, proxy, session} = await setUp((req, res) => {
      if (waiting.push(() => res.end(req.url)) === 200) for (const answer of waiting) answer();
    });
    const paths = Array.from({length: 200}, (_, i) => `/${i}`);
    const askAll = through => Promise.all(paths.map(async path => (await ask(through, path)).text));
    assert.deepEqual(await askAll(session), paths);
    assert.equal(backend.sockets.size, 1);
    assert.deepEqual(await askAll(await connectThrough(await replayOf(proxy, backend), backend.url)), paths);
  });

  for (const [how, leave] of Object.entries({
    cancels: (stream, session, controller) => controller.abort(),
    destroys: stream => stream.destroy(),
    'drops the connection of': (stream, session) => session.destroy(),
  })) {
    it(`records nothing when it ${how} an upload`, async () => {
      let requests = 0;
      const {proxy, session} = await setUp((req, res) => (requests++, res.end()));
      const controller = new AbortController();
      const stream = session.request({':method': 'POST'}, {signal: controller.signal}).on('error', () => {});
      stream.write('half');
      await allow(50);
      const ended = once(proxy, 'exchange');
      leave(stream, session, controller);
      assert.equal((await ended)[0].outcome, 'error');
      assert.deepEqual([requests, snapshotFiles(proxy.cachePath)], [0, []]);
    });
  }

  it('leaves an endless stream, whose replay stays open', async () => {
    const {backend, proxy, session} = await setUp((req, res) => {
      res.writeHead(200, {'content-type': 'text/event-stream'}).write('data: 1\n\n');
    });
    const first = session.request();
    await once(first, 'data');
    first.close(constants.NGHTTP2_CANCEL);
    await once(proxy, 'exchange');
    const again = (await connectThrough(await replayOf(proxy, backend), backend.url)).request();
    assert.equal(
      String(
        await once(
          again.on('error', () => {}),
          'data',
        ),
      ),
      'data: 1\n\n',
    );
    await sleep(50);
    assert.equal(again.readableEnded, false);
    assert.equal(onlyEntry(proxy).response.content.text, 'data: 1\n\n');
  });

  it('holds the backend back while it does not read', async () => {
    let sent = 0;
    const {session} = await setUp(async (req, res) => {
      for (; sent < 1000; sent++) await new Promise(resolve => res.write(Buffer.alloc(65536), resolve));
      res.end();
    });
    const stream = session.request();
    await once(stream, 'response');
    for (let before; before !== sent; await sleep(200)) before = sent;
    assert.ok(sent < 1000, 'the backend could send everything');
    assert.equal((await answerOn(stream)).body.length, 1000 * 65536);
  });

  it('gets no hint about trust for a connection that it drops', async () => {
    const {backend, proxy, session} = await setUp(echo);
    await ask(session, '/');
    session.destroy();
    (await connectThrough(proxy, backend.url)).destroy();
    await sleep(100);
    assert.deepEqual(proxy.report().warnings, []);
  });

  it('does not keep stop() or the process waiting', async () => {
    const {url, upstream} = await startVersionedBackend((req, res) => res.write('open'));
    const child = runInNewProcess(
      async (HttpCachingProxy, {options, origin}) => {
        const proxy = new HttpCachingProxy(options);
        await proxy.start();
        proxy.intercept();
        const session = require('node:http2')
          .connect(origin)
          .on('error', () => {});
        session
          .request()
          .on('error', () => {})
          .once('data', () => proxy.stop().then(() => console.log('stopped')));
      },
      {options: {cachePath: tempFolder(), upstream, logError: false}, origin: url},
    );
    const [output, [code]] = await Promise.all([buffer(child.stdout), once(child, 'exit')]);
    assert.deepEqual([String(output), code], ['stopped\n', 0]);
  });
});
