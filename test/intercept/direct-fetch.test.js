const assert = require('node:assert/strict');
const channels = require('node:diagnostics_channel');
const {once} = require('node:events');
const {gzipSync} = require('node:zlib');
const undici = require('undici');
const {rules} = require('../..');
const {answers, startAnswering} = require('../pipeline/answers');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {readHar, snapshotFiles} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {until} = require('../support/waiting');
const {fetchText, startPair} = require('./support');

/** The ports that have accepted a connection. */
const sockets = new Set();
const noteSocket = ({socket}) => sockets.add(String(socket.localPort));

/** Whoever listens to undici keeps every `fetch` on a socket. */
function listenToUndici() {
  const heard = [];
  const listener = ({request}) => heard.push(request.path);
  channels.subscribe('undici:request:create', listener);
  afterTest(() => channels.unsubscribe('undici:request:create', listener));
  return heard;
}

async function outcomeOf(url, init) {
  const seen = {};
  try {
    const response = await fetch(url, init);
    Object.assign(seen, {
      status: response.status,
      reason: response.statusText,
      headers: [...response.headers],
      body: '',
    });
    for await (const chunk of response.body ?? []) seen.body += Buffer.from(chunk).toString('latin1');
  } catch ({name, message, cause}) {
    seen.error = [name, message, cause?.name, cause?.code, cause?.message];
  }
  return seen;
}

const withoutTimes = ({request, response: {content, ...response}}) => ({
  request,
  response,
  content: {...content, _chunks: content._chunks?.replace(/@\d+/g, '')},
});

/** What the client, an `exchange` listener, the backend and the snapshot have of one request, live and on replay. */
async function viewsOf(backend, call) {
  const views = {};
  let cachePath;
  for (const mode of ['auto', 'replay']) {
    const proxy = await startProxy({mode, cachePath, loopback: true, upstream: backend.upstream});
    ({cachePath} = proxy);
    const exchanges = [];
    proxy.on('exchange', ({method, url, headers, outcome}) =>
      exchanges.push({method, url, outcome, headers: [...headers]}),
    );
    proxy.intercept();
    const client = await call();
    const hadSocket = sockets.delete(new URL(proxy.url).port);
    await proxy.stop();
    const got = backend.requests
      .splice(0)
      .map(({rawHeaders, headers, body}) => [rawHeaders ?? headers, body]);
    views[mode] = {client, exchanges, got};
    views.hadSocket = hadSocket;
  }
  views.stored = snapshotFiles(cachePath).flatMap(file => readHar(file).log.entries.map(withoutTimes));
  return views;
}

async function assertSameBothWays(backend, call, {isDirect = true} = {}) {
  const {hadSocket, ...direct} = await viewsOf(backend, call);
  listenToUndici();
  const {hadSocket: hadOneWhenHeard, ...bySocket} = await viewsOf(backend, call);
  assert.deepEqual(direct, bySocket);
  if (isDirect) assert.deepEqual([hadSocket, hadOneWhenHeard], [false, true]);
  return direct.replay.client;
}

describe('a fetch that needs no socket', () => {
  beforeEach(() => {
    sockets.clear();
    channels.subscribe('net.server.socket', noteSocket);
    afterTest(() => channels.unsubscribe('net.server.socket', noteSocket));
  });

  for (const [name, {method, asks = []}] of Object.entries(answers)) {
    it(`gets ${name} as by socket`, async () => {
      const backend = await startAnswering();
      const init = {method, redirect: 'manual', headers: asks.map(line => line.split(': '))};
      await assertSameBothWays(backend, () => outcomeOf(`${backend.url}/${encodeURIComponent(name)}`, init));
    });
  }

  const echo = (req, res) => {
    res.sendDate = false;
    res.end(`${req.method} ${req.url} ${req.body.toString('base64').slice(0, 100)}`);
  };
  const streamOf = (...texts) => ({
    body: ReadableStream.from(texts.map(text => Buffer.from(text))),
    duplex: 'half',
  });
  for (const [name, [initOf, path = '/', isDirect]] of Object.entries({
    'headers in their order and case': [
      () => ({
        headers: [
          ['zeta', '1'],
          ['X-MiXed', 'a'],
          ['x-mixed', 'b'],
          ['X-None', ''],
          ['X-Latin', 'caf\xe9'],
        ],
      }),
    ],
    'an odd path': [() => ({}), "//a/%2f/{c}|^?q=<'f'>[]&%zz&é#part"],
    'an empty query': [() => ({}), '/a?'],
    credentials: [() => ({headers: {Authorization: 'Bearer abc-123-def', Cookie: 'sid=1a2b3c4d5e'}})],
    JSON: [
      () => ({method: 'POST', headers: {'Content-Type': 'application/json', 'X-Last': '1'}, body: '{"é":1}'}),
    ],
    'a form': [() => ({method: 'PUT', body: new URLSearchParams({a: 'b c'})})],
    'binary data in a Blob': [() => ({method: 'PATCH', body: new Blob([Buffer.from([0, 255]), 'more'])})],
    ...Object.fromEntries(
      ['POST', 'PATCH', 'DELETE', 'OPTIONS', 'PROPFIND'].flatMap(method => [
        [`a ${method} with no body`, [() => ({method})]],
        [`a ${method} with an empty body`, [() => ({method, body: ''})]],
      ]),
    ),
    'a stream of a given length': [
      () => ({method: 'POST', headers: {'Content-Length': '6'}, ...streamOf('one', 'two')}),
    ],
    'a stream of text': [
      () => ({
        method: 'POST',
        headers: {'Content-Length': '5'},
        body: ReadableStream.from(['caf', 'é']),
        duplex: 'half',
      }),
    ],
    'a stream that fills one buffer again and again': [
      () => {
        const [buffer, letters] = [Buffer.alloc(3), [...'abc']];
        const pull = async controller => {
          await new Promise(resolve => setTimeout(resolve, 150));
          if (letters.length > 0) controller.enqueue(buffer.fill(letters.shift()));
          else controller.close();
        };
        return {
          method: 'POST',
          headers: {'Content-Length': '9'},
          body: new ReadableStream({pull}),
          duplex: 'half',
        };
      },
    ],
    'a stream of no length': [() => ({method: 'POST', ...streamOf('one', 'two')}), '/', false],
    'a body of 2 MiB': [() => ({method: 'POST', body: 'large'.repeat(420_000)}), '/', false],
    'a method that Node does not know': [() => ({method: 'LIST'}), '/', false],
    'Connection: close': [() => ({headers: {Connection: 'close'}}), '/', false],
    'a header that undici refuses': [() => ({headers: {Expect: '100-continue'}}), '/', false],
  })) {
    it(`sends ${name} as by socket`, async () => {
      const backend = await startBackend(echo, {tls: true, host: 'api.test'});
      await assertSameBothWays(backend, () => outcomeOf(backend.url + path, initOf()), {isDirect});
    });
  }

  it('fails as by socket if a body is not of its length', async () => {
    const {url, proxy} = await startPair();
    proxy.intercept();
    const call = () =>
      outcomeOf(url, {method: 'POST', headers: {'Content-Length': '7'}, ...streamOf('short')});
    const direct = await call();
    listenToUndici();
    assert.deepEqual(direct, await call());
    assert.equal(direct.error[3], 'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH');
  });

  it('follows a redirect and decodes gzip as by socket', async () => {
    const backend = await startBackend((req, res) => {
      res.sendDate = false;
      if (req.url === '/') res.writeHead(307, {Location: '/there'}).end('moved');
      else res.writeHead(200, {'Content-Encoding': 'gzip'}).end(gzipSync(req.body));
    });
    const {body} = await assertSameBothWays(backend, () =>
      outcomeOf(backend.url, {method: 'POST', body: 'carried'}),
    );
    assert.equal(body, 'carried');
  });

  for (const headers of [{}, {'Content-Length': 99}]) {
    it(`gets what came of a body that is cut, and then the same error ${JSON.stringify(headers)}`, async () => {
      const handler = (_req, res) =>
        res
          .writeHead(200, {...headers, Date: 'then'})
          .write('start', () => setTimeout(() => res.destroy(), 100));
      const {url, proxy} = await startPair({handler});
      proxy.intercept();
      const direct = await outcomeOf(`${url}/direct`);
      listenToUndici();
      assert.deepEqual(direct, await outcomeOf(`${url}/socket`));
      assert.deepEqual([direct.body, direct.error[3]], ['start', 'UND_ERR_SOCKET']);
    });
  }

  it("ends the backend's call when it is aborted, before the head or within the body", async () => {
    const open = [];
    const handler = (req, res) => {
      open.push(res);
      if (req.url === '/events')
        res.writeHead(200, {'Content-Type': 'text/event-stream'}).write('data: 1\n\n');
    };
    const {url, proxy} = await startPair({handler});
    proxy.intercept();
    const controller = new AbortController();
    const silent = fetch(url, {signal: controller.signal});
    await until(() => open.length === 1);
    controller.abort(new Error('enough'));
    await Promise.all([assert.rejects(silent, /enough/), once(open[0], 'close')]);

    const reader = (await fetch(`${url}/events`)).body.getReader();
    assert.equal(Buffer.from((await reader.read()).value).toString(), 'data: 1\n\n');
    await Promise.all([reader.cancel(), once(open[1], 'close')]);
  });

  it('fails when the proxy stops under it', async () => {
    const {url, proxy, backend} = await startPair({handler: () => {}});
    proxy.intercept();
    const outcome = outcomeOf(url);
    await until(() => backend.requests.length === 1);
    await proxy.stop();
    assert.equal((await outcome).error[3], 'UND_ERR_SOCKET');
  });

  it('lets a body that has begun be read after stop()', async () => {
    const body = 'a'.repeat(300_000);
    const {url, proxy} = await startPair({handler: (_req, res) => res.end(body)});
    proxy.intercept();
    const response = await fetch(url);
    await proxy.stop();
    assert.ok((await response.text()) === body);
    assert.equal(snapshotFiles(proxy.cachePath).length, 1);
  });

  it('takes none for plain HTTP to another host, which gets other headers', async () => {
    const {url, proxy} = await startPair();
    proxy.intercept();
    assert.equal(await fetchText(`${url}/a`, {headers: {'Accept-Language': 'fr'}}), '/a');
    assert.deepEqual(proxy.connections(), []);
  });

  it('is recorded though its body is never read, and holds back only a far larger one', async () => {
    let written = 0;
    const handler = async (req, res) => {
      for (let i = 0; i < Number(req.url.slice(1)) && !res.destroyed; i++, written++)
        if (!res.write('x'.repeat(65536))) await once(res, 'drain').catch(() => {});
      res.end();
    };
    const {url, proxy} = await startPair({handler});
    proxy.intercept();
    await Promise.all([proxy.waitFor(), fetch(`${url}/8`)]);
    assert.equal(snapshotFiles(proxy.cachePath).length, 1);
    const response = await fetch(`${url}/1600`);
    for (let before; before !== written; await new Promise(resolve => setTimeout(resolve, 100)))
      before = written;
    assert.ok(written < 800, `${written} pieces were taken`);
    await response.body.cancel();
  });

  it('lets timers run between replays, and gives each caller bytes of its own', async () => {
    const {url, proxy} = await startPair();
    proxy.intercept();
    let isTimeUp = false;
    await fetchText(`${url}/same`);
    setTimeout(() => (isTimeUp = true), 20);
    while (!isTimeUp) {
      const {value} = await (await fetch(`${url}/same`)).body.getReader().read();
      assert.equal(Buffer.from(value).toString(), '/same');
      value.fill(0);
    }
  });

  it('gives logError a request with its method, path and headers', async () => {
    const proxy = await startProxy({mode: 'replay'});
    const logged = [];
    proxy.logError = ({method, url, headers}) => logged.push([method, url, headers.host, headers['x-a']]);
    proxy.intercept();
    assert.equal((await fetch('https://api.test/a?b', {headers: {'X-A': '1'}})).status, 501);
    assert.deepEqual(logged, [['GET', '/a?b', 'api.test', '1']]);
  });

  describe('takes a socket after all', () => {
    async function assertTakesSocket(prepare) {
      const {url, proxy} = await startPair();
      proxy.intercept();
      assert.equal(await fetchText(`${url}/a`, prepare(proxy)), '/a');
      assert.equal(proxy.connections().length, 1);
    }

    it('while there is a rule', () => assertTakesSocket(proxy => void proxy.use(rules.block('other.test'))));

    it('for a dispatcher with options', () => {
      const dispatcher = new undici.Agent({headersTimeout: 9000});
      afterTest(() => dispatcher.destroy());
      const before = undici.getGlobalDispatcher();
      afterTest(() => undici.setGlobalDispatcher(before));
      return assertTakesSocket(() => undici.setGlobalDispatcher(dispatcher));
    });

    it("for undici's other calls", async () => {
      const {url, proxy} = await startPair();
      proxy.intercept();
      const {body} = await undici.request(`${url}/a`, {headers: {'Accept-Language': 'fr'}});
      assert.equal(await body.text(), '/a');
      assert.equal(proxy.connections().length, 1);
    });

    it('so that a tracer hears of it', async () => {
      const heard = listenToUndici();
      await assertTakesSocket(() => {});
      assert.deepEqual(heard, ['/a']);
    });
  });
});
