const assert = require('node:assert/strict');
const http = require('node:http');
const http2 = require('node:http2');
const {serve} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {ask: askHttp2, connect} = require('../support/http2');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {forbidLeakedSockets} = require('../support/resources');
const {secureTunnel, tunnel} = require('../support/tunnel');
const {until} = require('../support/waiting');
const {ask, dial, message, startRawBackend} = require('../support/wire');

const KIB = 1024;
const LIMITS = /limit of 256 KiB or 10,000 lines/;
const lines = count => Array.from({length: count}, (_, i) => `x-${i}: ${i}`);
const big = kib => [`x-big: ${'a'.repeat(kib * KIB)}`];
const extra = headers => headers.filter(line => line.startsWith('x-'));
const answerWith = headers => message(['HTTP/1.1 200 OK', 'Content-Length: 2', ...headers], 'ok');

const FITTING = {'255 KiB': big(255), '9,990 lines': lines(9990)};
const EXCESSIVE = {'257 KiB': big(257), '8 MiB': big(8 * KIB), '10,001 lines': lines(10_001)};

describe('headers over HTTP/1.1', function () {
  // Ten thousand headers take seconds, and several times that beside other tests.
  this.timeout(120_000);
  forbidLeakedSockets();

  for (const [size, headers] of Object.entries(FITTING)) {
    it(`pass whole in both directions, and replay, at ${size}`, async () => {
      const backend = await startRawBackend(() => answerWith(headers));
      const proxy = await startProxy();
      const request = message([`GET ${backend.url}/ HTTP/1.1`, ...headers]);
      assert.deepEqual(extra((await ask(proxy, request)).headers), headers);
      assert.deepEqual(extra(backend.requests[0].headers), headers);
      const client = await tunnel(await replayOf(proxy, backend), backend.host);
      client.write(message(['GET / HTTP/1.1', ...headers]));
      assert.deepEqual(extra((await client.read()).headers), headers);
    });

    it(`pass in a CONNECT at ${size}`, async () => {
      const client = await dial(await startProxy({mode: 'replay'}));
      client.write(message(['CONNECT api.test:443 HTTP/1.1', ...headers]));
      assert.equal((await client.read({headOnly: true})).status, 200);
    });
  }

  const WAYS = {
    'a request': [dial, ['GET http://api.test/ HTTP/1.1']],
    'a CONNECT': [dial, ['CONNECT api.test:443 HTTP/1.1']],
    'an upgrade': [dial, ['GET http://api.test/ HTTP/1.1', 'Connection: upgrade', 'Upgrade: websocket']],
    'a tunnel': [proxy => tunnel(proxy, 'api.test:80'), ['GET / HTTP/1.1']],
    'a TLS tunnel': [proxy => secureTunnel(proxy, 'api.test:443'), ['GET / HTTP/1.1']],
  };
  async function assertRefused(proxy, client) {
    const {status, header, body} = await client.read();
    assert.deepEqual([status, header('x-hcp-error')], [431, 'limit']);
    assert.match(body, LIMITS);
    assert.match(body, /Send fewer or smaller/);
    assert.equal((await send(proxy, 'http://api.test/')).status, 501);
  }

  for (const [size, headers] of Object.entries(EXCESSIVE)) {
    for (const [way, [open, start]] of Object.entries(WAYS)) {
      it(`get a 431 at ${size} in ${way}`, async () => {
        const proxy = await startProxy({mode: 'replay'});
        const client = await open(proxy);
        // As most clients, it reads nothing until it has sent everything.
        client.socket.pause().write(message([...start, ...headers]), () => client.socket.resume());
        await assertRefused(proxy, client);
      });
    }

    it(`give a 502 at ${size} from the backend`, async () => {
      const [backend, proxy] = [await startRawBackend(() => answerWith(headers)), await startProxy()];
      const {status, text} = await send(proxy, backend.url);
      assert.deepEqual([status, snapshotFiles(proxy.cachePath)], [502, []]);
      assert.match(text, /backend sent headers over/);
      assert.match(text, LIMITS);
    });
  }

  for (const [what, start] of [
    ['a head', `GET / HTTP/1.1\r\n${big(300)[0]}`],
    ['a URL', `GET /${'a'.repeat(300 * KIB)}`],
  ]) {
    it(`get a 431 without waiting for the end of ${what}`, async () => {
      const proxy = await startProxy({mode: 'replay'});
      const client = await tunnel(proxy, 'api.test:80');
      client.write(start);
      await assertRefused(proxy, client);
    });
  }

  it("may be large in an upstream proxy's answer to CONNECT", async () => {
    const next = http
      .createServer()
      .on('connect', (_req, socket) => socket.end(message(['HTTP/1.1 403 No', ...big(100)])));
    const proxy = await startProxy({upstream: {proxy: `http://127.0.0.1:${(await serve(next)).port}`}});
    assert.match((await send(proxy, 'https://api.test/')).text, /refused: 403 No/);
  });
});

describe('headers over HTTP/2', function () {
  // Ten thousand headers take seconds, and several times that beside other tests.
  this.timeout(120_000);
  forbidLeakedSockets();
  const ROOMY = {
    maxSendHeaderBlockLength: 2 ** 24,
    maxHeaderListPairs: 50_000,
    settings: {maxHeaderListSize: 2 ** 24 - 1},
  };
  const fields = headers => Object.fromEntries(headers.map(line => line.split(': ')));
  const extraFields = headers =>
    Object.fromEntries(Object.entries(headers).filter(([name]) => name.startsWith('x-')));
  /** Each a takes five bits on the wire. */
  const several = (count, kib) =>
    fields(Array.from({length: count}, (_, i) => `x-${i}: ${'a'.repeat(kib * KIB)}`));
  /** Repeats take a byte each on the wire. */
  const repeated = (count, size) => ({'x-same': Array(count).fill('a'.repeat(size))});

  async function setUp(answerFields) {
    const requests = [];
    const server = http2.createServer(ROOMY).on('stream', (stream, headers) => {
      requests.push(headers);
      stream.on('error', () => {}).respond(headers[':path'] === '/' ? answerFields : {});
      stream.end('ok');
    });
    const backend = await serve(server);
    const proxy = await startProxy({target: `http://127.0.0.1:${backend.port}`});
    const session = connect(proxy.url, ROOMY);
    assert.equal((await askHttp2(session, '/first')).text, 'ok');
    return {backend, proxy, session, requests};
  }

  for (const [size, headers] of [
    ['3 times 60 KiB', several(3, 60)],
    ['9,990 lines', fields(lines(9990))],
  ]) {
    it(`pass whole in both directions at ${size}`, async () => {
      const {session, requests} = await setUp(headers);
      assert.deepEqual(extraFields((await askHttp2(session, '/', {headers})).headers), headers);
      assert.deepEqual(extraFields(requests[1]), headers);
    });
  }

  for (const [size, headers] of [
    ['300 KiB', repeated(300, KIB)],
    ['10,001 lines', fields(lines(10_001))],
  ]) {
    it(`get a 431 at ${size}`, async () => {
      const {session, requests} = await setUp();
      const answer = await askHttp2(session, '/', {headers});
      assert.deepEqual([answer.status, answer.headers['x-hcp-error'], requests.length], [431, 'limit', 1]);
      assert.match(answer.text, LIMITS);
      assert.equal((await askHttp2(session, '/next')).text, 'ok');
    });

    it(`give a 502 at ${size} from the backend`, async () => {
      const {session} = await setUp(headers);
      const {status, text} = await askHttp2(session, '/');
      assert.equal(status, 502);
      assert.match(text, LIMITS);
      assert.equal((await askHttp2(session, '/next')).text, 'ok');
    });
  }

  for (const [size, headers] of [
    ['one of 120 KiB', several(1, 120)],
    ['4 times 60 KiB', several(4, 60)],
  ]) {
    it(`end the connection at ${size}, which Node cannot read`, async () => {
      const {proxy, session} = await setUp();
      await assert.rejects(askHttp2(session, '/', {headers}));
      assert.match(await until(() => proxy.report().warnings[0]), /64 KiB for one header or 144 KiB/);
      assert.equal((await askHttp2(connect(proxy.url), '/next')).text, 'ok');
    });

    it(`give a 502 at ${size} from the backend`, async () => {
      const {session} = await setUp(headers);
      const {status, text} = await askHttp2(session, '/');
      assert.equal(status, 502);
      assert.match(text, /64 KiB for one header or 144 KiB/);
      assert.equal((await askHttp2(session, '/next')).text, 'ok');
    });
  }
});
