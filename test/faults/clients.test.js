const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const net = require('node:net');
const {Duplex} = require('node:stream');
const tls = require('node:tls');
const clock = require('../../dist/support/clock');
const {serve, startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {filesIn, snapshotFiles, tempFolder} = require('../support/files');
const {connect} = require('../support/http2');
const {send, startProxy} = require('../support/proxy');
const {dataFrame, frame, headersFrame, PREFACE} = require('../support/raw-http2');
const {replayOf, runInNewProcess} = require('../support/replay');
const {forbidLeakedSockets, hungUpOn, openFilesIn} = require('../support/resources');
const {secureTunnel, tunnel} = require('../support/tunnel');
const {sleep, until} = require('../support/waiting');
const {converse, dial, latin1, message} = require('../support/wire');

const LEAVINGS = {closes: socket => socket.destroy(), resets: socket => socket.resetAndDestroy()};
const CONNECT = message(['CONNECT api.test:443 HTTP/1.1']);
const SOCKS_REQUEST = '\x05\x01\x00\x03\x08api.test\x01\xbb';
const HTTP2_START = PREFACE + frame('settings', 0, 0);
const HTTP2_POST = {':method': 'POST', ':scheme': 'http', ':authority': 'api.test', ':path': '/'};

function clientHello() {
  return new Promise(resolve => {
    const write = chunk => resolve(latin1(chunk));
    tls.connect({socket: new Duplex({read() {}, write}), servername: 'api.test'});
  });
}

/** The proxy lets go of everything by itself, before it is stopped. */
async function assertReleased(proxy, backend) {
  await until(() => proxy.connections().length === 0);
  if (backend) await hungUpOn(backend);
  await until(() => openFilesIn(proxy.cachePath).length === 0);
  await proxy.stop();
  assert.deepEqual(
    filesIn(proxy.cachePath).filter(file => /[\\/]\.local[\\/]tmp/.test(file)),
    [],
  );
}

/** A client that waits some milliseconds counts as having timed out, which is stored. With this, none does. */
function holdClock() {
  const {monotonicNow} = clock;
  const heldAt = monotonicNow();
  clock.monotonicNow = () => heldAt;
  afterTest(() => (clock.monotonicNow = monotonicNow));
}

/** A backend whose answers the test writes. */
async function setUp(options, backendOptions) {
  const answers = [];
  const backend = await startBackend((_req, res) => answers.push(res.setHeader('Connection', 'close')), {
    host: 'api.test',
    ...backendOptions,
  });
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  return {backend, proxy, nextAnswer: () => until(() => answers.shift())};
}

/** Each sends a GET, and gives the TCP socket under it and the stream that the answer comes on. */
const WAYS = {
  'HTTP/1.1': async (proxy, url) => {
    const {socket, write} = await dial(proxy);
    write(message([`GET ${url}/ HTTP/1.1`, `Host: ${new URL(url).host}`]));
    return {socket, reader: socket};
  },
  HTTPS: async (proxy, url) => {
    const {socket, secure} = await secureSockets(proxy, url, 'http/1.1');
    secure.write(message(['GET / HTTP/1.1', `Host: ${new URL(url).host}`]));
    return {socket, reader: secure};
  },
  'HTTP/2': async (proxy, url) => {
    const {socket, secure} = await secureSockets(proxy, url, 'h2');
    const stream = connect(url, {createConnection: () => secure}).request();
    return {socket, reader: stream.on('error', () => {})};
  },
};

async function secureSockets(proxy, url, protocol) {
  const socket = (await tunnel(proxy, new URL(url).host)).release();
  const secure = tls.connect({socket, servername: 'api.test', ca: proxy.ca.cert, ALPNProtocols: [protocol]});
  await once(
    secure.on('error', () => {}),
    'secureConnect',
  );
  return {socket, secure};
}

function receives(reader, text) {
  let received = '';
  return new Promise(resolve => reader.on('data', chunk => (received += chunk).includes(text) && resolve()));
}

for (const [leaves, leave] of Object.entries(LEAVINGS)) {
  describe(`a client that ${leaves}`, () => {
    forbidLeakedSockets();
    let hello;
    before(async () => (hello = await clientHello()));

    for (const [stage, bytes, auth] of [
      ['before any byte', () => ''],
      ['in its first line', () => 'GET http://api'],
      ['in its head', () => 'GET http://api.test/ HTTP/1.1\r\nHost: a'],
      ['in its body', () => message(['PUT http://api.test/ HTTP/1.1', 'Content-Length: 9'], 'half')],
      [
        'in a chunk',
        () => message(['PUT http://api.test/ HTTP/1.1', 'Transfer-Encoding: chunked'], '9\r\nha'),
      ],
      [
        'in the body of an upgrade',
        () =>
          message(
            [
              'GET http://api.test/ HTTP/1.1',
              'Connection: upgrade',
              'Upgrade: websocket',
              'Content-Length: 9',
            ],
            'half',
          ),
      ],
      ['after CONNECT', () => CONNECT],
      ['in a head in a tunnel', () => `${CONNECT}GET / HTTP/1.1\r\nHo`],
      ['in its TLS hello', () => CONNECT + hello.slice(0, 40)],
      ['after its TLS hello', () => CONNECT + hello],
      ['in TLS to the proxy itself', () => hello],
      ['in the SOCKS greeting', () => '\x05\x02\x00'],
      ['after the SOCKS greeting', () => '\x05\x01\x00'],
      ['in the SOCKS password', () => '\x05\x01\x02\x01\x02me\x04pa', 'me:pass'],
      ['after the SOCKS password', () => '\x05\x01\x02\x01\x02me\x04pass', 'me:pass'],
      ['in the SOCKS address', () => `\x05\x01\x00${SOCKS_REQUEST.slice(0, 8)}`],
      ['in the SOCKS port', () => `\x05\x01\x00${SOCKS_REQUEST.slice(0, -1)}`],
      ['after the SOCKS request', () => `\x05\x01\x00${SOCKS_REQUEST}`],
      ['in the HTTP/2 preface', () => PREFACE.slice(0, 18)],
      ['in an HTTP/2 head', () => HTTP2_START + headersFrame(1, HTTP2_POST).slice(0, 20)],
      ['in an HTTP/2 body', () => HTTP2_START + headersFrame(1, HTTP2_POST) + dataFrame(1, 'half')],
    ]) {
      it(`${stage} is let go`, async () => {
        const proxy = await startProxy({mode: 'replay', auth});
        const [patient, hasty] = [await dial(proxy), await dial(proxy)];
        await until(() => proxy.connections().length === 2);
        hasty.write(bytes());
        leave(hasty.socket);
        patient.write(bytes());
        await until(() =>
          proxy
            .connections()
            .some(
              ({remotePort, bytesRead}) =>
                remotePort === patient.socket.localPort && bytesRead === bytes().length,
            ),
        );
        leave(patient.socket);
        await until(() => proxy.connections().length === 0);
        assert.deepEqual(proxy.report().misses, []);
        assert.equal((await send(proxy, 'http://api.test/')).status, auth ? 407 : 501);
        await assertReleased(proxy);
      });
    }

    for (const [what, sent] of [
      ['nothing', () => ''],
      ['half a line', () => 'GET /'],
      ['half a head', () => 'GET / HTTP/1.1\r\nHo'],
      ['a TLS hello', () => hello],
      ['an HTTP/2 preface', () => HTTP2_START],
    ]) {
      it(`while a rule decides on its tunnel, having sent ${what}, is let go`, async () => {
        const client = {};
        const decide = async ({socket}) => {
          leave(client.socket);
          await until(() => socket.destroyed || socket._readableState.ended);
          client.isDecided = true;
        };
        const proxy = await startProxy({mode: 'replay', rules: [{connect: decide}]});
        Object.assign(client, await dial(proxy)).write(CONNECT + sent());
        await until(() => client.isDecided);
        await assertReleased(proxy);
      });
    }

    it('while its tunnel waits for a silent upstream proxy takes that call with it', async () => {
      const next = await serve(net.createServer(socket => socket.on('error', () => {}).resume()));
      const upstream = {proxy: `socks5://127.0.0.1:${next.port}`};
      const proxy = await startProxy({upstream, rules: [{connect: () => 'tunnel'}]});
      const client = await dial(proxy);
      client.write(CONNECT);
      await until(() => next.sockets.size === 1);
      leave(client.socket);
      await assertReleased(proxy, next);
    });

    it('in an upload that is passed through never has it look whole', async () => {
      const {backend, proxy} = await setUp({mode: 'passthrough'});
      const client = await dial(proxy);
      client.write(message([`PUT ${backend.url}/ HTTP/1.1`, 'Transfer-Encoding: chunked'], '4\r\nhalf\r\n'));
      await once(backend.server, 'request');
      leave(client.socket);
      await assertReleased(proxy, backend);
      assert.deepEqual(backend.requests, []);
    });

    for (const [way, get] of Object.entries(WAYS)) {
      const secure = {tls: way !== 'HTTP/1.1'};

      for (const mode of ['auto', 'passthrough']) {
        it(`over ${way}, awaiting the backend in ${mode} mode, takes the call with it`, async () => {
          const {backend, proxy, nextAnswer} = await setUp({mode}, secure);
          holdClock();
          const {socket} = await get(proxy, backend.url);
          await nextAnswer();
          const exchange = proxy.waitFor();
          leave(socket);
          assert.equal((await exchange).status, 0);
          await assertReleased(proxy, backend);
          assert.deepEqual(snapshotFiles(proxy.cachePath), []);
        });

        it(`over ${way}, in an answer that pauses in ${mode} mode, has none of it stored`, async () => {
          const {backend, proxy, nextAnswer} = await setUp({mode}, secure);
          const {socket, reader} = await get(proxy, backend.url);
          (await nextAnswer()).writeHead(200, {'Content-Length': 9}).write('half');
          await receives(reader, 'half');
          leave(socket);
          // A recording has a second's grace, which only stop() cuts short.
          await assertReleased(proxy, mode === 'auto' ? undefined : backend);
          await hungUpOn(backend);
          assert.deepEqual(snapshotFiles(proxy.cachePath), []);
        });
      }

      for (const who of ['started', 'joined']) {
        it(`over ${way}, having ${who} a shared recording, does not spoil it`, async () => {
          const {backend, proxy, nextAnswer} = await setUp({}, secure);
          const first = await get(proxy, backend.url);
          const answer = await nextAnswer();
          answer.write('half');
          const second = await get(proxy, backend.url);
          await Promise.all([first, second].map(({reader}) => receives(reader, 'half')));
          const [leaver, stayer] = who === 'started' ? [first, second] : [second, first];
          leave(leaver.socket);
          await until(() => proxy.connections().length === 1);
          answer.end(' and the rest');
          await receives(stayer.reader, 'the rest');
          await until(() => snapshotFiles(proxy.cachePath).length === 1);
          leave(stayer.socket);
          await assertReleased(proxy, backend);
          assert.equal(backend.requests.length, 1);
          assert.equal((await send(await replayOf(proxy, backend), backend.url)).text, 'half and the rest');
        });
      }
    }

    it('in the replay of a large body leaves its file closed', async () => {
      const {backend, proxy, nextAnswer} = await setUp({}, {tls: true});
      const recording = send(proxy, backend.url);
      (await nextAnswer()).end(randomBytes(12e6));
      await recording;
      const replay = await replayOf(proxy, backend);
      for (const get of Object.values(WAYS)) {
        const exchange = replay.waitFor();
        const {socket, reader} = await get(replay, backend.url);
        await once(reader, 'data');
        leave(socket);
        assert.equal((await exchange).outcome, 'hit');
      }
      await assertReleased(replay);
    });
  });
}

describe('clients that have left', () => {
  it('leave nothing that keeps the process alive after stop()', async () => {
    const {backend, nextAnswer} = await setUp();
    const child = runInNewProcess(
      async (HttpCachingProxy, options) => {
        const proxy = new HttpCachingProxy(options);
        await proxy.start();
        process.stdout.write(proxy.url);
        await proxy.waitFor('**/stop', {timeout: 15_000});
        await proxy.stop();
      },
      {cachePath: tempFolder(), logError: false, upstream: backend.upstream, timeout: 60_000},
    );
    const exit = once(child, 'exit');
    const proxy = {url: String(await once(child.stdout, 'data'))};
    for (const [i, leave] of [...Object.values(LEAVINGS), socket => socket.end()].entries()) {
      const {socket} = await WAYS['HTTP/1.1'](proxy, `${backend.url}/${i}`);
      await nextAnswer();
      leave(socket);
      leave((await tunnel(proxy, new URL(backend.url).host)).socket);
    }
    (await dial(proxy)).write(message([`GET ${backend.url}/stop HTTP/1.1`]));
    (await nextAnswer()).end();
    assert.deepEqual(await exit, [0, null]);
  });
});

describe('a client that half-closes after its request', () => {
  forbidLeakedSockets();

  async function halfOpen(proxy) {
    const socket = net.connect({port: new URL(proxy.url).port, host: '127.0.0.1', allowHalfOpen: true});
    await once(socket, 'connect');
    return converse(socket);
  }

  for (const [what, start, body] of [
    ['a GET', 'GET URL HTTP/1.1'],
    ['a GET in HTTP/1.0', 'GET URL HTTP/1.0'],
    ['a POST', 'POST URL HTTP/1.1\r\nContent-Length: 3', 'pay'],
  ]) {
    it(`gets a slow answer to ${what}, and its replay`, async () => {
      const {backend, proxy, nextAnswer} = await setUp();
      async function exchange(via, meanwhile) {
        const client = await halfOpen(via);
        client.socket.end(message([start.replace('URL', `${backend.url}/`)], body));
        await meanwhile?.();
        const answer = await client.read();
        assert.deepEqual([answer.start, answer.body], ['HTTP/1.1 200 OK', 'one two']);
        await assertReleased(via);
      }
      await exchange(proxy, async () => {
        const answer = await nextAnswer();
        await sleep(20);
        answer.write('one');
        await sleep(20);
        answer.end(' two');
      });
      await exchange(await replayOf(proxy, backend));
    });
  }

  it('gets its answer inside TLS', async () => {
    const {backend, proxy, nextAnswer} = await setUp({}, {tls: true});
    const client = await secureTunnel(proxy, new URL(backend.url).host);
    client.socket.end(message(['GET / HTTP/1.1']));
    (await nextAnswer()).end('fine');
    assert.equal((await client.read()).body, 'fine');
    await assertReleased(proxy, backend);
  });

  for (const [way, opening, replyLength] of [
    ['CONNECT', CONNECT, 39],
    ['SOCKS', `\x05\x01\x00${SOCKS_REQUEST}`, 12],
  ]) {
    it(`gets its answer when it was sent along with ${way}`, async () => {
      const late = () => sleep(20);
      const proxy = await startProxy({mode: 'replay', rules: [{connect: late, request: late}]});
      const {socket} = await halfOpen(proxy);
      let received = '';
      socket
        .on('data', chunk => (received += latin1(chunk)))
        .end(opening + message(['GET / HTTP/1.1']), 'latin1');
      await once(socket, 'close');
      assert.match(received.slice(replyLength), /^HTTP\/1\.1 501 [^]*No snapshot/);
    });
  }

  it('gets every answer that it asked for', async () => {
    const backend = await startBackend((req, res) => setTimeout(() => res.end(req.url), 10));
    const client = await halfOpen(await startProxy());
    client.socket.end(['/1', '/2'].map(path => message([`GET ${backend.url}${path} HTTP/1.1`])).join(''));
    assert.deepEqual([(await client.read()).body, (await client.read()).body], ['/1', '/2']);
  });

  it('gets a large replay whole', async () => {
    const body = 'x'.repeat(1e6);
    const backend = await startBackend((_req, res) => res.end(body));
    const proxy = await startProxy();
    await send(proxy, backend.url);
    const replay = await replayOf(proxy, backend);
    for (let round = 0; round < 2; round++) {
      const client = await halfOpen(replay);
      client.socket.end(message([`GET ${backend.url}/ HTTP/1.1`]));
      assert.equal((await client.read()).body.length, body.length);
    }
  });
});

describe('a request that cannot be read', () => {
  forbidLeakedSockets();

  for (const [what, request, says] of [
    ['a space in its path', message(['GET /a b HTTP/1.1']), /not valid/],
    [
      'a bad header name',
      message(['GET / HTTP/1.1', 'Bad Name: x']),
      /not valid HTTP\/1\.1: Invalid header token/,
    ],
    ['a bad chunk', message(['PUT / HTTP/1.1', 'Transfer-Encoding: chunked'], 'zz\r\n'), /chunk size/],
    ['raw UTF-8 in its path', message([`GET ${latin1('/é')} HTTP/1.1`]), /Percent-encode/],
    ['a raw byte that looks like a space', message([`GET ${latin1('/à')} HTTP/1.1`]), /Percent-encode/],
  ]) {
    it(`is told so, for ${what}`, async () => {
      const proxy = await startProxy({mode: 'replay', target: 'http://api.test'});
      for (const client of [await dial(proxy), await tunnel(proxy, 'api.test:80')]) {
        client.write(request);
        const {status, header, body} = await client.read();
        assert.deepEqual([status, header('x-hcp-error')], [400, 'request']);
        assert.match(body, says);
      }
      await assertReleased(proxy);
    });
  }

  it('is told so when it ends too soon', async () => {
    const client = await dial(await startProxy({mode: 'replay'}));
    client.socket.end('GET http://api.test/ HTTP/1.1\r\nHost: api.test\r\n');
    assert.match((await client.read()).body, /ended in mid-request/);
  });

  it('does not take the place of the answer to an earlier one', async () => {
    const {backend, proxy, nextAnswer} = await setUp();
    const client = await dial(proxy);
    client.write(`${message([`GET ${backend.url}/ HTTP/1.1`])}nonsense\r\n`);
    (await nextAnswer()).end('fine');
    assert.deepEqual([(await client.read()).body, (await client.read()).status], ['fine', 400]);
  });
});
