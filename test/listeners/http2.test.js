const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const {buffer} = require('node:stream/consumers');
const {backendAuthority, serve} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');
const {settled, until} = require('../support/waiting');

const pair = () => backendAuthority().issue('api.test');
const SERVERS = {
  'HTTP/1 in clear text': handler => http.createServer(handler),
  'HTTP/2 in clear text': handler => http2.createServer(handler),
  'HTTP/1 over TLS': handler => https.createServer(pair(), handler),
  'HTTP/2 over TLS': handler => http2.createSecureServer(pair(), handler),
  'both over TLS': handler => http2.createSecureServer({...pair(), allowHTTP1: true}, handler),
};

async function setUp(kind, handler, options) {
  const served = await serve(SERVERS[kind](handler));
  const backend = {...served, url: `${kind.endsWith('TLS') ? 'https' : 'http'}://api.test:${served.port}`};
  const upstream = {hosts: {'api.test': '127.0.0.1'}, ca: backendAuthority().info.cert};
  return {backend, proxy: await startProxy({upstream, ...options})};
}

function connect(proxy, url) {
  if (url !== proxy.url) proxy.intercept();
  const session = http2.connect(url).on('error', () => {});
  afterTest(() => session.destroy());
  return session;
}

async function ask(session, headers, body) {
  const stream = session.request({':method': body ? 'POST' : 'GET', ...headers}).end(body);
  let trailers = {};
  stream.on('trailers', fields => (trailers = fields));
  const [head] = await once(stream, 'response');
  const bytes = await buffer(stream);
  return {status: head[':status'], head, bytes, text: String(bytes), trailers};
}

async function echo(req, res) {
  const body = await buffer(req);
  res.writeHead(201, {'Set-Cookie': ['a=1', 'b=2'], 'X-Version': req.httpVersion, Trailer: 'X-Sum'});
  res.write(`${req.method} ${req.url} ${req.headers.cookie} `);
  res.addTrailers({'X-Sum': '42'});
  res.end(body);
}

describe('HTTP/2', () => {
  const clients = {
    '2.0': async (proxy, url) => {
      const {status, head, text, trailers} = await ask(
        connect(proxy, url),
        {':path': '/a?b', cookie: ['c=1', 'd=2']},
        'hi',
      );
      return {status, text, cookies: head['set-cookie'], version: head['x-version'], sum: trailers['x-sum']};
    },
    1.1: async (proxy, url) => {
      const request = {method: 'POST', headers: {Cookie: 'c=1; d=2'}, body: 'hi'};
      const {status, headers, text, rawTrailers} = await send(proxy, `${url}/a?b`, request);
      return {
        status,
        text,
        cookies: headers['set-cookie'],
        version: headers['x-version'],
        sum: rawTrailers[1],
      };
    },
  };
  for (const kind of Object.keys(SERVERS)) {
    for (const [own, client] of Object.entries(clients)) {
      it(`records an HTTP/${own} client against ${kind}, and replays over both`, async () => {
        const {backend, proxy} = await setUp(kind, echo);
        const version = kind.startsWith('both') ? own : kind.startsWith('HTTP/2') ? '2.0' : '1.1';
        const expected = {
          status: 201,
          text: 'POST /a?b c=1; d=2 hi',
          cookies: ['a=1', 'b=2'],
          version,
          sum: '42',
        };
        assert.deepEqual(await client(proxy, backend.url), expected);
        await assertValidSnapshots(proxy);
        const replay = await replayOf(proxy, backend);
        for (const other of Object.values(clients))
          assert.deepEqual(await other(replay, backend.url), expected);
        assert.deepEqual([...proxy.report().warnings, ...replay.report().warnings], []);
      });
    }
  }

  it('serves many streams on one connection, also as a reverse proxy', async () => {
    const {backend, proxy} = await setUp('HTTP/2 over TLS', (req, res) => res.end(req.url));
    const paths = Array.from({length: 200}, (_, i) => `/${i}`);
    const all = session => Promise.all(paths.map(async path => (await ask(session, {':path': path})).text));
    assert.deepEqual(await all(connect(proxy, backend.url)), paths);
    assert.equal(backend.sockets.size, 1);
    const replay = await replayOf(proxy, backend, {target: backend.url});
    assert.deepEqual(await all(connect(replay, replay.url)), paths);
  });

  it('carries large bodies, and answers without one', async () => {
    const {backend, proxy} = await setUp('HTTP/2 over TLS', async (req, res) => {
      if (req.url === '/none') return res.writeHead(204).end();
      const body = await buffer(req);
      res.writeHead(200, {'content-length': body.length || 7}).end(req.method === 'HEAD' ? undefined : body);
    });
    const large = randomBytes(9e6);
    const check = async session => {
      assert.ok((await ask(session, {':path': '/'}, large)).bytes.equals(large));
      assert.equal((await ask(session, {':path': '/none'})).status, 204);
      assert.equal((await ask(session, {':method': 'HEAD'})).head['content-length'], '7');
    };
    await check(connect(proxy, backend.url));
    await check(connect(await replayOf(proxy, backend), backend.url));
  });

  const cuts = {
    'resets the stream': res => res.stream.destroy(new Error('broken')),
    'drops the connection': (_res, backend) => backend.sockets.forEach(socket => socket.destroy()),
  };
  for (const [what, cut] of Object.entries(cuts)) {
    it(`fails the client and stores nothing when the backend ${what}`, async () => {
      let live;
      const {backend, proxy} = await setUp('HTTP/2 over TLS', (_req, res) => (live = res).write('half'));
      const stream = connect(proxy, backend.url).request();
      await once(stream, 'data');
      cut(live, backend);
      assert.equal((await once(stream, 'error'))[0].code, 'ERR_HTTP2_STREAM_ERROR');
      await proxy.stop();
      assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    });
  }

  it('does not send on an upload that the client cancels', async () => {
    let calls = 0;
    const {backend, proxy} = await setUp('HTTP/2 over TLS', (_req, res) => res.end(String(++calls)));
    const cancel = new AbortController();
    const stream = connect(proxy, backend.url).request({':method': 'POST'}, {signal: cancel.signal});
    const exchange = proxy.waitFor();
    stream.on('error', () => {}).write('half', () => setTimeout(() => cancel.abort(), 50));
    assert.deepEqual([(await exchange).outcome, calls], ['error', 0]);
  });

  it('connects again after GOAWAY', async () => {
    const {backend, proxy} = await setUp('HTTP/2 over TLS', (req, res) => {
      req.stream.session.close();
      res.end(req.url);
    });
    const session = connect(proxy, backend.url);
    for (const path of ['/1', '/2', '/3']) assert.equal((await ask(session, {':path': path})).text, path);
  });

  it('lets a slow client hold the backend back', async () => {
    const chunk = Buffer.alloc(1 << 16);
    let sent = 0;
    const flood = res => res.write(chunk, error => error || (sent += chunk.length) > 2e8 || flood(res));
    const {backend, proxy} = await setUp('HTTP/2 over TLS', (_req, res) => flood(res));
    connect(proxy, backend.url)
      .request()
      .on('error', () => {});
    await until(() => sent);
    assert.ok((await settled(() => sent)) < 5e7);
  });
});
