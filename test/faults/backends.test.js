const assert = require('node:assert/strict');
const {once} = require('node:events');
const http2 = require('node:http2');
const net = require('node:net');
const {backendAuthority, serve, startBackend} = require('../support/backend');
const {answerFiles} = require('../support/snapshots');
const {ask: askHttp2, connectThrough} = require('../support/http2');
const {open, readResponse, send, startProxy} = require('../support/proxy');
const {dataFrame, frame, headersFrame, startRawHttp2Backend} = require('../support/raw-http2');
const {forbidLeakedSockets, hungUpOn} = require('../support/resources');
const {until} = require('../support/waiting');
const {ask, chunked, converse, dial, message, startRawBackend} = require('../support/wire');

const TIMEOUT = 100;
const head = (...lines) => message(['HTTP/1.1 200 OK', ...lines]);
const FINE = `${head('Content-Length: 4', 'Connection: close')}fine`;
const CHUNKED = head('Transfer-Encoding: chunked');

function assertBadGateway({status, headers, text}, pattern) {
  assert.deepEqual([status, headers['x-hcp-error']], [502, 'upstream']);
  assert.match(text, pattern);
}

/** On a busy machine, a short `timeout` can strike a good answer too. */
const inTime = request =>
  until(async () => {
    const answer = await request();
    return !answer.text.includes('timeout of') && answer;
  });

/** `next` is a request that the backend answers well. */
async function assertRecovered(proxy, next) {
  assert.deepEqual(answerFiles(proxy), []);
  assert.equal((await inTime(next)).text, 'fine');
  assert.equal(answerFiles(proxy).length, 1);
}

/** Writes `start` for any path but /fine, and leaves the connection open. */
async function setUp(start, options, after = () => {}) {
  const backend = await startRawBackend((request, socket) => {
    if (request.start.includes('/fine')) return FINE;
    socket.write(start, 'latin1', () => after(socket));
  });
  const proxy = await startProxy(options);
  const recovered = async () => {
    await hungUpOn(backend);
    await assertRecovered(proxy, () => send(proxy, `${backend.url}/fine`));
  };
  return {backend, proxy, recovered};
}

/** Hands its first connections to `fail`, and after `heal()` the others to `server`. */
async function startFlaky(server, fail) {
  let isHealed = false;
  const front = net.createServer(socket => {
    socket.on('error', () => {});
    if (isHealed) server.emit('connection', socket);
    else fail(socket.resume());
  });
  return {...(await serve(front)), heal: () => (isHealed = true)};
}

const ENDINGS = {
  resets: {end: socket => socket.resetAndDestroy(), says: /ECONNRESET|EPIPE|socket hang up/},
  closes: {end: socket => socket.end(), says: /socket hang up|disconnected|ECONNRESET|EPIPE/},
  stalls: {end: () => {}, says: /timeout of 100ms exceeded/, timeout: TIMEOUT},
};

describe('an HTTP/1.1 backend', () => {
  forbidLeakedSockets();

  for (const [fails, {end, says, timeout}] of Object.entries(ENDINGS)) {
    for (const [stage, start] of [
      ['before its head', ''],
      ['in its head', 'HTTP/1.1 200 OK\r\nContent-Le'],
      ['after a 100', message(['HTTP/1.1 100 Continue'])],
    ]) {
      it(`that ${fails} ${stage} gives a 502, having had a POST once`, async () => {
        const {backend, proxy, recovered} = await setUp(start, {timeout}, end);
        assertBadGateway(await send(proxy, backend.url, {method: 'POST', body: 'pay'}), says);
        assert.equal(backend.sockets.size, 1);
        await recovered();
      });
    }

    for (const [framing, start] of [
      ['a body with a length', `${head('Content-Length: 9')}half`],
      ['a chunk', `${CHUNKED}9\r\nhalf`],
      ['its trailers', `${CHUNKED}4\r\nhalf\r\n0\r\nX-Sum: `],
      ...(fails === 'closes' ? [] : [['a body without a length', `${head()}half`]]),
    ]) {
      it(`that ${fails} in ${framing} has the answer cut`, async () => {
        const {backend, proxy, recovered} = await setUp(start, {timeout: timeout && 2 * timeout});
        const exchange = proxy.waitFor();
        const reading = readResponse(await open(proxy, backend.url));
        backend.sockets.forEach(end);
        await assert.rejects(reading, /aborted/);
        assert.match((await exchange).error.message, /ECONNRESET|backend (closed|reset)|timeout/);
        await recovered();
      });
    }

    for (const mode of ['auto', 'passthrough']) {
      it(`that ${fails} during an upload gives a 502 in ${mode} mode`, async () => {
        const backend = await serve(
          net.createServer(socket => socket.on('error', () => {}).once('data', () => end(socket.pause()))),
        );
        const client = await dial(await startProxy({mode, timeout}));
        const body = 'a'.repeat(5_000_000);
        const put = `PUT http://127.0.0.1:${backend.port}/ HTTP/1.1`;
        client.write(message([put, `Content-Length: ${body.length}`], body) + message(['GET / HTTP/1.1']));
        const answer = await client.read();
        assert.equal(answer.status, 502);
        assert.match(answer.body, says);
        assert.equal((await client.read()).status, 400);
        assert.equal(backend.sockets.size, 1);
        // The time-out may have struck before the first data, which would then pause the socket again.
        backend.sockets.forEach(socket => socket.removeAllListeners('data').resume());
        await hungUpOn(backend);
      });
    }
  }

  it('that resets right behind a body without a length has nothing stored', async () => {
    const {backend, proxy, recovered} = await setUp(`${head()}first`);
    const reading = readResponse(await open(proxy, backend.url));
    for (const socket of backend.sockets) {
      socket.write('half');
      socket.resetAndDestroy();
    }
    await assert.rejects(reading, /aborted/);
    await recovered();
  });

  const invalid = /^Error: Parse Error.*\. The backend sent something that is not valid HTTP\/1\.1\.$/;
  for (const [what, start, says = invalid] of [
    ['a bad status line', message(['HTTP/1.1 OK'])],
    ['an unknown version', message(['HTTP/7.1 200 OK'])],
    ['a space in a header name', head('Bad Name: x')],
    ['a NUL in a header value', head('X-Name: a\0b')],
    ['a length that is no number', head('Content-Length: -1')],
    ['both a length and chunks', head('Content-Length: 2', 'Transfer-Encoding: chunked') + chunked(['ok'])],
    ['a bad first chunk size', `${CHUNKED}zz\r\n`],
    ['a chunk longer than its size', `${CHUNKED}1\r\nlong\r\n`],
    ['more than its length', `${head('Content-Length: 2')}longer`, /more than its Content-Length/],
    ['a status of four digits', message(['HTTP/1.1 1000 Much'])],
    ['a status of 0', message(['HTTP/1.1 000 None', 'Content-Length: 0']), /status 0/],
    ['a 101 unasked', message(['HTTP/1.1 101 Go', 'Connection: upgrade', 'Upgrade: x']), /unasked/],
    ['1xx without end', message(['HTTP/1.1 102 Processing']).repeat(3000), /over 1000 interim/],
  ]) {
    it(`that sends ${what} gives a 502`, async () => {
      const {backend, proxy, recovered} = await setUp(start);
      assertBadGateway(await send(proxy, backend.url), says);
      await recovered();
    });
  }

  for (const [what, start, rest] of [
    ['a bad chunk size', `${CHUNKED}4\r\nhalf\r\n`, 'zz\r\n'],
    ['more than its length', `${head('Content-Length: 6')}half`, 'and more'],
  ]) {
    it(`that goes on with ${what} has the answer cut`, async () => {
      const {backend, proxy, recovered} = await setUp(start);
      const reading = readResponse(await open(proxy, backend.url));
      backend.sockets.forEach(socket => socket.write(rest));
      await assert.rejects(reading, /aborted/);
      await recovered();
    });
  }

  it('may send some 1xx before its answer', async () => {
    const {backend, proxy} = await setUp(message(['HTTP/1.1 103 Early Hints']).repeat(50) + FINE);
    assert.equal((await send(proxy, backend.url)).text, 'fine');
  });

  it('is logged with the advice to set upstream.ca, if it is not trusted', async () => {
    const backend = await startBackend(() => {}, {tls: true});
    const proxy = await startProxy({logError: true});
    const {error} = console;
    const logged = [];
    console.error = (...parts) => logged.push(parts.join(' '));
    await send(proxy, backend.url).finally(() => (console.error = error));
    assert.match(logged.join('\n'), /certificate.*set "upstream\.ca"/);
  });

  describe('with an idle connection', () => {
    /** `onReuse` gets each request that is not the first on its connection. */
    async function setUpIdle(onReuse) {
      const seen = [];
      const backend = await serve(
        net.createServer(async socket => {
          const peer = converse(socket);
          for (let count = 0, request; (request = await peer.read().catch(() => {})); count++) {
            seen.push(request.start.split(' ')[0]);
            if (count > 0 && onReuse) onReuse(socket);
            else peer.write(`${head('Content-Length: 4')}fine`);
          }
        }),
      );
      const [proxy, url] = [await startProxy(), `http://127.0.0.1:${backend.port}`];
      await send(proxy, `${url}/first`);
      return {backend, proxy, url, seen};
    }

    for (const fails of ['resets', 'closes']) {
      for (const method of ['GET', 'POST', 'DELETE']) {
        it(`that it ${fails} as a ${method} sets out answers that once`, async () => {
          const {backend, proxy, url, seen} = await setUpIdle();
          const client = await dial(proxy);
          client.write(message([`${method} ${url}/ HTTP/1.1`]));
          backend.sockets.forEach(ENDINGS[fails].end);
          assert.equal((await client.read()).body, 'fine');
          if (method !== 'GET') assert.deepEqual(seen, ['GET', method]);
        });

        it(`that it ${fails} on the next request ${method === 'GET' ? 'repeats' : 'never repeats'} a ${method}`, async () => {
          const {proxy, url, seen} = await setUpIdle(ENDINGS[fails].end);
          assert.equal((await send(proxy, url, {method})).text, 'fine');
          assert.deepEqual(seen, method === 'GET' ? ['GET', 'GET', 'GET'] : ['GET', method]);
        });
      }
    }

    it('cannot answer the next request with what it sent unasked', async () => {
      const {backend, proxy, url} = await setUpIdle();
      backend.sockets.forEach(socket => socket.write(`${head('Content-Length: 5')}wrong`));
      await hungUpOn(backend);
      assert.equal((await send(proxy, url)).text, 'fine');
    });
  });
});

describe('a backend that is still being reached', () => {
  forbidLeakedSockets();
  const fine = (req, res) => req.resume().on('end', () => res.end('fine'));
  const failures = {
    ...ENDINGS,
    'sends no TLS': {end: socket => socket.write(FINE), says: /SSL|TLS/},
  };

  for (const [fails, {end, says, timeout}] of Object.entries(failures)) {
    for (const version of ['1.1', '2']) {
      it(`and ${fails} in the TLS handshake gives an HTTP/${version} client a 502`, async () => {
        const keys = backendAuthority().issue('api.test');
        const server = http2.createSecureServer({...keys, allowHTTP1: true}, fine);
        const backend = await startFlaky(server, socket => socket.once('data', () => end(socket)));
        const proxy = await startProxy({
          timeout,
          upstream: {ca: backendAuthority().info.cert, hosts: {'api.test': '127.0.0.1'}},
        });
        const url = `https://api.test:${backend.port}`;
        const session = version === '2' && (await connectThrough(proxy, url));
        const request = () => (session ? askHttp2(session, '/') : send(proxy, url));
        assertBadGateway(await request(), says);
        await hungUpOn(backend);
        backend.heal();
        await assertRecovered(proxy, request);
      });
    }
  }

  for (const [fails, {end, timeout}] of Object.entries(ENDINGS)) {
    it(`and ${fails} before its HTTP/2 settings is tried again later`, async () => {
      const server = http2.createServer((req, res) => {
        res.writeHead(200, {'grpc-status': 0}).end('fine');
      });
      const backend = await startFlaky(server, socket => socket.once('data', () => end(socket)));
      const proxy = await startProxy({timeout});
      const session = await connectThrough(proxy, `http://127.0.0.1:${backend.port}`);
      const call = () =>
        askHttp2(session, '/', {
          method: 'POST',
          body: '\0'.repeat(5),
          headers: {'content-type': 'application/grpc'},
        });
      assert.equal((await call()).headers['x-hcp-error'], 'upstream');
      await hungUpOn(backend);
      backend.heal();
      assert.equal(await until(async () => (await call()).text), 'fine');
    });
  }

  for (const scheme of ['http', 'socks5']) {
    it(`through a silent ${scheme} proxy is given up after the timeout, for a tunnel too`, async () => {
      const next = await serve(net.createServer(socket => socket.on('error', () => {}).resume()));
      const proxy = await startProxy({
        timeout: TIMEOUT,
        upstream: {proxy: `${scheme}://127.0.0.1:${next.port}`},
        rules: [{connect: () => 'tunnel'}],
      });
      assertBadGateway(await send(proxy, 'https://api.test/'), /timeout of/);
      assert.match((await ask(proxy, message(['CONNECT api.test:443 HTTP/1.1']))).body, /timeout of/);
      await hungUpOn(next);
    });
  }
});

describe('an HTTP/2 backend', () => {
  forbidLeakedSockets();
  const ok = (stream, fields) => headersFrame(stream, {':status': 200, ...fields});
  const fine = stream => ok(stream) + dataFrame(stream, 'fine', {end: true});
  const words = (...values) => values.map(value => `\0\0\0${String.fromCharCode(value)}`).join('');

  /** `fail` answers until `recovered()`. A first request has shown that the backend has only HTTP/2. */
  async function setUpHttp2(fail, options) {
    const state = {reply: fine, calls: 0};
    const backend = await startRawHttp2Backend(
      (stream, socket) => (state.calls++, state.reply(stream, socket)),
    );
    const proxy = await startProxy(options);
    const next = () => send(proxy, `${backend.url}/fine`);
    proxy.scope('first');
    assert.equal((await inTime(next)).text, 'fine');
    proxy.scope('then');
    Object.assign(state, {reply: fail, calls: 0});
    const recovered = () => {
      state.reply = fine;
      return assertRecovered({cachePath: `${proxy.cachePath}/then`}, next);
    };
    return {backend, proxy, state, recovered};
  }

  for (const [what, fail, says, timeout] of [
    [
      'resets the connection',
      (_stream, socket) => void socket.resetAndDestroy(),
      /ECONNRESET|closed the stream/,
    ],
    ['closes the connection', (_stream, socket) => void socket.end(), /closed the stream/],
    [
      'closes in its head',
      (stream, socket) => void socket.end(ok(stream).slice(0, 12), 'latin1'),
      /closed the/,
    ],
    ['resets the stream', stream => frame('reset', 0, stream, words(2)), /INTERNAL_ERROR/],
    ['goes away, naming a refusal', stream => frame('goaway', 0, 0, words(stream, 7)), /Session closed/],
    ['stalls before its head', () => {}, /timeout of/, TIMEOUT],
    ['stalls in its head', stream => ok(stream).slice(0, 12), /timeout of/, TIMEOUT],
    ['sends no status', stream => headersFrame(stream, {a: 'b'}), /PROTOCOL_ERROR|invalid HTTP\/2/],
    ['sends a status of 42', stream => ok(stream, {':status': '042'}), /PROTOCOL_ERROR|status 42/],
    ['sends a status of 1000', stream => ok(stream, {':status': 1000}), /PROTOCOL_ERROR|invalid HTTP\/2/],
    ['sends a 101', stream => ok(stream, {':status': 101}), /PROTOCOL_ERROR|invalid HTTP\/2/],
    [
      'sends chunks',
      stream => ok(stream, {'transfer-encoding': 'chunked'}),
      /PROTOCOL_ERROR|invalid HTTP\/2/,
    ],
    [
      'sends a head that does not decode',
      stream => frame('headers', 4, stream, '\xff\xff\xff\x7f'),
      /invalid HTTP\/2/,
    ],
    ['sends 1xx without end', stream => ok(stream, {':status': 102}).repeat(3000), /over 1000 interim/],
    ['turns to HTTP/1.1', () => FINE, /invalid HTTP\/2/],
  ]) {
    it(`that ${what} gives a 502, having had a POST once`, async () => {
      const {backend, proxy, state, recovered} = await setUpHttp2(fail, {timeout});
      assertBadGateway(await send(proxy, backend.url, {method: 'POST', body: 'pay'}), says);
      assert.equal(state.calls, 1);
      await recovered();
    });
  }

  for (const [what, rest, timeout] of [
    ['resets the connection', (_stream, socket) => socket.resetAndDestroy()],
    ['closes the connection', (_stream, socket) => socket.end()],
    ['stalls', () => {}, 2 * TIMEOUT],
    ['ends short of its length', (stream, socket) => socket.write(dataFrame(stream, '!', {end: true}))],
    [
      'goes past its length',
      (stream, socket) => socket.write(dataFrame(stream, 'and much more', {end: true})),
    ],
    ['sends a second head', (stream, socket) => socket.write(ok(stream), 'latin1')],
  ]) {
    it(`that ${what} in the body has the answer cut`, async () => {
      let goOn;
      const half = (stream, socket) => {
        goOn = () => rest(stream, socket);
        return ok(stream, {'content-length': 9}) + dataFrame(stream, 'half');
      };
      const {backend, proxy, recovered} = await setUpHttp2(half, {timeout});
      const reading = readResponse(await open(proxy, backend.url));
      goOn();
      await assert.rejects(reading, /aborted/);
      await recovered();
    });
  }

  for (const [fails, {end, timeout}] of Object.entries(ENDINGS)) {
    it(`that ${fails} during an upload gives a 502`, async () => {
      const {backend, proxy, state, recovered} = await setUpHttp2((_stream, socket) => void end(socket), {
        timeout,
      });
      assertBadGateway(await send(proxy, backend.url, {method: 'PUT', body: Buffer.alloc(1e6)}), /Error: \S/);
      assert.equal(state.calls, 1);
      await recovered();
    });
  }

  for (const fails of ['resets', 'closes']) {
    it(`that ${fails} an idle connection on the next GET is asked again`, async () => {
      const {backend, proxy, state} = await setUpHttp2((stream, socket) =>
        state.calls === 1 ? void ENDINGS[fails].end(socket) : fine(stream),
      );
      assert.equal((await send(proxy, backend.url)).text, 'fine');
    });
  }

  it('keeps its connection through a long silence', async () => {
    const late = (stream, socket) => void setTimeout(() => socket.write(fine(stream), 'latin1'), 700);
    const {backend, proxy} = await setUpHttp2(late);
    assert.equal((await send(proxy, backend.url, {method: 'POST'})).text, 'fine');
  });

  it('gets a new connection for the next POST after closing an idle one', async () => {
    const {backend, proxy, state} = await setUpHttp2(fine);
    const idle = [...backend.sockets].at(-1);
    await once(idle.end(), 'close');
    assert.equal((await send(proxy, backend.url, {method: 'POST', body: 'pay'})).text, 'fine');
    assert.equal(state.calls, 1);
  });
});
