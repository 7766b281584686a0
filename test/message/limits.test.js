const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const os = require('node:os');
const zlib = require('node:zlib');
const {rules} = require('../..');
const {serve, startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {connectThrough} = require('../support/http2');
const {send, startProxy} = require('../support/proxy');
const {assertRefusal} = require('../support/refusal');
const {replayOf} = require('../support/replay');
const {openFilesIn} = require('../support/resources');
const {until} = require('../support/waiting');
const {chunked, dial, message} = require('../support/wire');

const MIB = 1024 * 1024;

describe('maxBodySize', () => {
  const TOO_LARGE = /limit of 1000 bytes\. Raise "maxBodySize"/;
  const echo = () => startBackend((req, res) => res.end(req.body));

  it('lets a body of just that size be recorded and replayed', async () => {
    const backend = await echo();
    const proxy = await startProxy({maxBodySize: 1000});
    const request = {method: 'POST', body: 'x'.repeat(1000)};
    await send(proxy, backend.url, request);
    const replaying = await replayOf(proxy, backend, {maxBodySize: 1000});
    assert.equal((await send(replaying, backend.url, request)).text, request.body);
  });

  for (const [name, options, head, start] of [
    ['by its Content-Length, before any of it is sent', {maxBodySize: 1000}, 'Content-Length: 1001', ''],
    ['of over 2 GiB by default', {}, `Content-Length: ${2048 * MIB + 1}`, ''],
    [
      'in chunks, before its end',
      {maxBodySize: 1000},
      'Transfer-Encoding: chunked',
      `3e9\r\n${'x'.repeat(1001)}\r\n`,
    ],
  ]) {
    it(`refuses an upload ${name}`, async () => {
      const backend = await echo();
      const client = await dial(await startProxy(options));
      client.write(message([`POST ${backend.url}/ HTTP/1.1`, head], start));
      const {status, header, body} = await client.read();
      assert.deepEqual([status, header('x-hcp-error')], [413, 'limit']);
      assert.match(body, /Raise "maxBodySize"/);
      assert.equal(backend.sockets.size, 0);
    });
  }

  it('goes on serving the connection that it has refused an upload on', async () => {
    const backend = await echo();
    const client = await dial(await startProxy({maxBodySize: 1000}));
    const post = parts =>
      message([`POST ${backend.url}/ HTTP/1.1`, 'Transfer-Encoding: chunked'], chunked(parts));
    client.write(post(Array(300).fill('x'.repeat(999))) + post(['small']));
    assert.equal((await client.read()).status, 413);
    assert.equal((await client.read()).body, 'small');
  });

  it('gives back the temporary file of an upload that it refuses', async () => {
    const client = await dial(await startProxy({maxBodySize: 9 * MIB, mode: 'replay'}));
    const before = openFilesIn(os.tmpdir());
    client.write(
      message(
        ['PUT http://api.test/ HTTP/1.1', 'Transfer-Encoding: chunked'],
        chunked(['x'.repeat(10 * MIB)]),
      ),
    );
    assert.equal((await client.read()).status, 413);
    assert.deepEqual(
      openFilesIn(os.tmpdir()).filter(file => !before.includes(file)),
      [],
    );
  });

  it('refuses an upload over HTTP/2 before its end', async () => {
    const session = await connectThrough(
      await startProxy({maxBodySize: 1000, mode: 'replay'}),
      'https://api.test:443',
    );
    const stream = session.request({':path': '/', ':method': 'POST'}).on('error', () => {});
    stream.write('x'.repeat(1001));
    const [headers] = await once(stream, 'response');
    assert.deepEqual([headers[':status'], headers['x-hcp-error']], [413, 'limit']);
  });

  it('refuses a download by its Content-Length, and hangs up on the backend', async () => {
    const backend = await startBackend((req, res) => res.writeHead(200, {'Content-Length': 1001}).write('x'));
    const proxy = await startProxy({maxBodySize: 1000});
    assertRefusal(await send(proxy, backend.url), TOO_LARGE);
    await until(() => backend.requests[0].socket.destroyed);
  });

  it('cuts a chunked download where it passes the limit, and stores nothing', async () => {
    const backend = await serve(
      http.createServer((req, res) => {
        const timer = setInterval(() => res.write('x'.repeat(300)), 1);
        res.on('close', () => clearInterval(timer));
      }),
    );
    const proxy = await startProxy({maxBodySize: 1000});
    const exchange = proxy.waitFor();
    await assert.rejects(send(proxy, `http://127.0.0.1:${backend.port}/`), /aborted/);
    assert.match((await exchange).error.message, TOO_LARGE);
    assert.deepEqual([proxy.report().errors, snapshotFiles(proxy.cachePath)], [1, []]);
  });

  it('counts a compressed body at its plain size', async () => {
    const packed = zlib.gzipSync('x'.repeat(1001));
    const headers = {'Content-Encoding': 'gzip'};
    const backend = await startBackend((req, res) => res.writeHead(200, headers).end(packed));
    const proxy = await startProxy({maxBodySize: 1000});
    assertRefusal(await send(proxy, backend.url, {method: 'POST', headers, body: packed}), TOO_LARGE);
    assert.deepEqual((await send(proxy, backend.url)).body, packed);
    assert.match(proxy.report().warnings.join(), TOO_LARGE);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });

  it('counts a gzip file at the size of its content', async () => {
    const file = zlib.gzipSync('x'.repeat(1001));
    const backend = await startBackend((req, res) => res.end(file));
    const proxy = await startProxy({maxBodySize: 1000});
    assertRefusal(await send(proxy, backend.url, {method: 'POST', body: file}), TOO_LARGE);
    assert.deepEqual((await send(proxy, backend.url)).body, file);
    assert.match(proxy.report().warnings.join(), TOO_LARGE);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
  });

  it('holds for a rule that reads a body', async () => {
    const proxy = await startProxy({
      maxBodySize: 1000,
      rules: [{request: async request => ({body: await request.text()})}],
    });
    const post = (body, headers) => send(proxy, 'http://api.test/', {method: 'POST', body, headers});
    assert.equal((await post('x'.repeat(1000))).status, 200);
    assertRefusal(await post('x'.repeat(1001)), TOO_LARGE);
    assertRefusal(await post(zlib.gzipSync('x'.repeat(1001)), {'Content-Encoding': 'gzip'}), TOO_LARGE);
  });

  it('does not hold for what is passed through', async () => {
    const backend = await echo();
    const request = {method: 'POST', body: 'x'.repeat(5000)};
    for (const options of [{mode: 'passthrough'}, {rules: [rules.passthrough('*')]}]) {
      const proxy = await startProxy({maxBodySize: 1000, ...options});
      assert.equal((await send(proxy, backend.url, request)).text, request.body);
    }
  });
});

describe('JSON nesting', () => {
  const nested = (depth, leaf) => ({
    method: 'POST',
    headers: {'Content-Type': 'application/json'},
    body: '['.repeat(depth) + leaf + ']'.repeat(depth),
  });

  it('matches by meaning to 1,000 levels, and by bytes to 10,000', async () => {
    const backend = await startBackend((req, res) => res.end(String(req.body.length)));
    const proxy = await startProxy();
    for (const depth of [1000, 1001, 10_000]) await send(proxy, backend.url, nested(depth, '1'));
    const replaying = await replayOf(proxy, backend);
    const answerTo = async (depth, leaf) => (await send(replaying, backend.url, nested(depth, leaf))).text;
    assert.equal(await answerTo(1000, ' 1 '), '2001');
    assert.equal(await answerTo(10_000, '1'), '20001');
    assert.match(await answerTo(1001, ' 1 '), /^No snapshot/);
  });

  it('refuses a deeper request, but does not count brackets in strings', async () => {
    const proxy = await startProxy({mode: 'replay'});
    for (const depth of [10_001, 4_000_000])
      assertRefusal(await send(proxy, 'http://api.test/', nested(depth, '')), /limit of 10000 levels/);
    assert.equal(
      (await send(proxy, 'http://api.test/', nested(1, `"\\"${'['.repeat(20_000)}"`))).status,
      501,
    );
  });

  it('records, refreshes and replays a response of any depth', async () => {
    let calls = 0;
    const backend = await startBackend((req, res) => {
      const {headers, body} = nested(200_000, String(++calls));
      res.writeHead(200, headers).end(body);
    });
    const proxy = await startProxy({ttl: 0});
    for (let i = 0; i < 2; i++) await send(proxy, backend.url);
    assert.equal((await send(await replayOf(proxy, backend), backend.url)).text, nested(200_000, '2').body);
  });
});
