const assert = require('node:assert/strict');
const {createHmac, randomBytes} = require('node:crypto');
const http = require('node:http');
const {serve, startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');
const {ask, chunked, dial, endToEnd, latin1, message, startRawBackend} = require('../support/wire');

const OK = message(['HTTP/1.1 200 OK', 'Connection: close', 'Content-Length: 2'], 'ok');
const withBody = (method, body) => ({method, headers: [`content-length: ${body.length}`, 'X-Last: 1'], body});

const requests = {
  'dot segments and bad escapes': {path: '//a/../%2f/./%2E%2e?x=%zz&&y'},
  'characters that a URL parser would escape': {path: '/a\\b/{c}|"d"/`e`^?q=<\'f\'>[]'},
  'an empty query': {path: '/a?'},
  'a query in its own order': {path: '/?b=2&a=1&b=%31+%20'},
  'a very long path': {path: `/${'segment/'.repeat(600)}`},
  'header order, case and repeats': {
    headers: ['zeta: 1', 'X-MiXed: a', 'ALPHA: 2', 'x-mixed: b', 'X-None: '],
  },
  'header bytes outside ASCII': {headers: ['X-Latin: caf\xe9', `X-Utf8: ${latin1('日本語')}`]},
  'split cookies': {headers: ['Cookie: a=1', 'X-Between: 1', 'cookie: b=2']},
  'credentials and codings': {headers: ['Authorization: Bearer abc', 'Accept-Encoding: zstd, br;q=0.5']},
  'a body on GET': withBody('GET', '{"query":1}'),
  'a body on DELETE': withBody('DELETE', 'why'),
  'a body on OPTIONS': withBody('OPTIONS', 'why'),
  'a binary body': withBody('PUT', '\0\xff\xfe\r\n\x80'),
  'a WebDAV method': withBody('PROPFIND', '<a/>'),
  'a POST of length 0': withBody('POST', ''),
  'a POST with no length at all': {method: 'POST'},
  'repeated headers on a POST with no length': {
    method: 'POST',
    headers: ['A: 1', 'Cookie: a=1', 'a: 2', 'Cookie: b=\xe9'],
  },
  'header bytes outside ASCII beside Expect': {
    method: 'PUT',
    headers: ['X-Latin: caf\xe9', 'Expect: nothing', 'Content-Length: 1'],
    body: 'a',
  },
  'a chunked POST': {method: 'POST', chunks: ['one', 'two']},
  'a chunked GET': {chunks: ['one', 'two']},
  'an empty chunked POST': {method: 'POST', chunks: []},
  trailers: {method: 'POST', headers: ['Trailer: X-Sum'], chunks: ['a'], trailers: ['X-Sum: 1', 'x-sum: 2']},
};

describe('what the backend gets', () => {
  let backend, proxy;
  beforeEach(async () => {
    [backend, proxy] = await Promise.all([startRawBackend(() => OK), startProxy()]);
  });

  for (const [name, sent] of Object.entries(requests)) {
    it(`keeps ${name}, and replays its answer`, async () => {
      const {method = 'GET', path = '/', chunks, body = chunks?.join('') ?? '', trailers = []} = sent;
      const headers = ['X-First: 1', `hOsT: ${backend.host}`, ...(sent.headers ?? [])];
      const head = [`${method} ${backend.url}${path} HTTP/1.1`, ...headers];
      const request = chunks
        ? message([...head, 'Transfer-Encoding: chunked'], chunked(chunks, trailers))
        : message(head, body);
      assert.equal((await ask(proxy, request)).body, 'ok');

      const [got] = backend.requests;
      assert.deepEqual(
        {start: got.start, headers: endToEnd(got.headers), body: got.body, trailers: got.trailers},
        {start: `${method} ${path} HTTP/1.1`, headers, body, trailers},
      );
      assert.equal(got.header('transfer-encoding'), chunks && 'chunked');
      await assertValidSnapshots(proxy);
      assert.equal((await ask(await replayOf(proxy, backend), request)).body, 'ok');
    });
  }

  it('loses only hop-by-hop and proxy headers', async () => {
    const kept = [`Host: ${backend.host}`, 'Via: 1.1 other', 'X-Forwarded-For: 192.0.2.1'];
    const hops = ['Connection: X-Hop', 'x-hop: 1', 'Keep-Alive: 300', 'Proxy-Connection: keep-alive'];
    await ask(
      proxy,
      message([`GET ${backend.url}/ HTTP/1.1`, ...hops, 'Proxy-Authorization: Basic eA==', ...kept]),
    );
    const {headers} = backend.requests[0];
    assert.deepEqual(endToEnd(headers), kept);
    assert.doesNotMatch(headers.join(), /x-hop|: 300/i);
  });

  it('gets "/" for a URL without a path', async () => {
    await ask(proxy, message([`GET ${backend.url}?a=1 HTTP/1.1`, `Host: ${backend.host}`]));
    assert.equal(backend.requests[0].start, 'GET /?a=1 HTTP/1.1');
  });

  it('gets a Host when an HTTP/1.0 client sent none', async () => {
    assert.equal((await ask(proxy, message([`GET ${backend.url}/ HTTP/1.0`]))).body, 'ok');
    assert.equal(backend.requests[0].header('host'), backend.host);
  });

  it('can verify a signature over a large request', async () => {
    const sign = (target, headers, body) =>
      createHmac('sha256', 'key')
        .update(`${target}\n${headers.join('\n')}\n`)
        .update(body)
        .digest('hex');
    const verifier = await startBackend((req, res) =>
      res.end(sign(req.url, req.rawHeaders.slice(0, 6), req.body)),
    );
    const body = randomBytes(1_000_000);
    const headers = [
      'Host',
      new URL(verifier.url).host,
      'x-amz-Date',
      '1',
      'Content-Length',
      `${body.length}`,
    ];
    const {text} = await send(proxy, `${verifier.url}/a//b%2Fc?z&a=`, {method: 'PUT', headers, body});
    assert.equal(text, sign('/a//b%2Fc?z&a=', headers, body));
  });

  it('never gets a complete request from an upload that was cut short', async () => {
    const client = await dial(proxy);
    const head = [`POST ${backend.url}/cut HTTP/1.1`, `Host: ${backend.host}`, 'Transfer-Encoding: chunked'];
    client.socket.end(message(head, '4\r\nhalf\r\n'));
    await client.read().catch(() => {});
    await send(proxy, `${backend.url}/whole`);
    assert.deepEqual(
      backend.requests.map(({start}) => start),
      ['GET /whole HTTP/1.1'],
    );
    assert.equal(snapshotFiles(proxy.cachePath).length, 1);
  });
});

describe('Expect: 100-continue', () => {
  /** Holds the body back until told to go on, as curl does. */
  async function upload(proxy, port) {
    const client = await dial(proxy);
    const host = `127.0.0.1:${port}`;
    client.write(
      message([`PUT http://${host}/ HTTP/1.1`, `Host: ${host}`, 'Expect: 100-continue', 'Content-Length: 4']),
    );
    const first = await client.read();
    if (first.status !== 100) return first;
    client.write('data');
    return client.read();
  }

  const backends = {
    'asks for the body': [
      200,
      (req, res) => {
        res.writeContinue();
        req.pipe(res);
      },
    ],
    'never sends 100': [200, (req, res) => req.pipe(res)],
    'refuses before reading the body': [417, (req, res) => res.writeHead(417).end('data')],
  };
  for (const [name, [status, onExpect]] of Object.entries(backends)) {
    it(`gives one final answer when the backend ${name}, live and on replay`, async () => {
      const backend = await serve(http.createServer().on('checkContinue', onExpect));
      const proxy = await startProxy();
      const live = await upload(proxy, backend.port);
      assert.deepEqual([live.status, live.body], [status, 'data']);
      const replayed = await upload(await replayOf(proxy, backend), backend.port);
      assert.deepEqual([replayed.status, replayed.body], [status, 'data']);
    });

    it(`gives one final answer when the backend ${name}, in passthrough mode`, async () => {
      const backend = await serve(http.createServer().on('checkContinue', onExpect));
      const got = await upload(await startProxy({mode: 'passthrough'}), backend.port);
      assert.deepEqual([got.status, got.body], [status, 'data']);
    });
  }
});

describe('a backend that answers before the upload has ended', () => {
  for (const mode of ['auto', 'passthrough']) {
    it(`is heard in ${mode} mode, and the client can carry on`, async () => {
      const {port} = await serve(http.createServer((req, res) => res.writeHead(413).end('too large')));
      const client = await dial(await startProxy({mode}));
      const head = [`PUT http://127.0.0.1:${port}/ HTTP/1.1`, 'Host: x', 'Content-Length: 6000000'];
      for (let round = 0; round < 2; round++) {
        client.write(message(head, 'a'.repeat(6_000_000)));
        const {status, body} = await client.read();
        assert.deepEqual([status, body], [413, 'too large']);
      }
    });
  }
});
