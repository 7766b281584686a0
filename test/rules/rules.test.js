const assert = require('node:assert/strict');
const {once} = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const zlib = require('node:zlib');
const {rules} = require('../..');
const {backendAuthority, startBackend} = require('../support/backend');
const {folderWith} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {open, send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {onlyEntry} = require('../support/snapshots');
const {get, secureTunnel} = require('../support/tunnel');
const {until} = require('../support/waiting');

const echo = (req, res) => res.end(`${req.method} ${req.url} ${req.headers['x-added']} ${req.body}`);
const zipped = (_req, res) =>
  res.setHeader('Content-Encoding', 'gzip').setHeader('ETag', '"1"').end(zlib.gzipSync('{"n":1}'));
const GZIP = {headers: {'Accept-Encoding': 'gzip'}};

async function setUp(list, handler = echo, options) {
  const backend = await startBackend(handler, options);
  const proxy = await startProxy({rules: [list].flat(), upstream: backend.upstream});
  return {backend, proxy, ask: (target = '/', init) => send(proxy, backend.url + target, init)};
}

describe('rules', () => {
  it('change a request, in order, before its key is taken', async () => {
    const first = {request: req => req.headers.set('X-Added', 'yes')};
    const second = {
      match: req => req.headers.has('x-added'),
      async request(req) {
        Object.assign(req, {method: 'PUT', path: '/new', body: `${await req.text()} world`});
      },
    };
    const {ask, proxy} = await setUp([first, second]);
    const init = {method: 'POST', headers: {'Content-Encoding': 'gzip'}, body: zlib.gzipSync('hello')};
    assert.equal((await ask('/old?q', init)).text, 'PUT /new?q yes hello world');
    assert.equal(onlyEntry(proxy).request.postData.text, 'hello world');
  });

  it('change a response live and on replay, but not its snapshot', async () => {
    const rule = {
      response: async res =>
        void Object.assign(res, {status: 418, body: {...(await res.json()), added: true}}),
    };
    const {backend, proxy, ask} = await setUp(rule, zipped);
    const live = await ask('/', GZIP);
    const replay = await replayOf(proxy, backend, {rules: [rule]});
    for (const {status, text, headers} of [
      live,
      await send(replay, backend.url, GZIP),
      await send(replay, backend.url),
    ]) {
      assert.deepEqual(
        [status, text, headers['content-length'], headers['content-encoding']],
        [418, '{"n":1,"added":true}', '20', undefined],
      );
    }
    assert.equal(onlyEntry(proxy).response.content.text, '{"n":1}');
  });

  it('leave a body that is only read as it was, and watch one decoded', async () => {
    const {proxy, ask} = await setUp({response: res => res.text()}, zipped);
    assert.equal(zlib.gunzipSync((await ask('/', GZIP)).body).toString(), '{"n":1}');
    const undo = proxy.use({response: res => res.watch(chunk => String(chunk).replace('1', '22'))});
    assert.equal((await ask('/', GZIP)).text, '{"n":22}');
    undo();
    assert.equal((await ask()).text, '{"n":1}');
  });

  it('answer, block and discard', async () => {
    const {ask, proxy, backend} = await setUp([
      rules.respond('/mine', {status: 201, body: {a: 1}}),
      rules.block(/ads/),
      {match: '/drop', response: () => false},
    ]);
    const mine = await ask('/mine');
    assert.deepEqual(
      [mine.status, mine.headers['content-type'], mine.text],
      [201, 'application/json', '{"a":1}'],
    );
    for (const target of ['/ads', '/drop'])
      assert.equal((await ask(target)).headers['x-hcp-error'], 'blocked');
    assert.deepEqual(
      [backend.requests.length, snapshotFiles(proxy.cachePath).length, proxy.report().ruled],
      [1, 1, 3],
    );
  });

  it("read the request's body in a response or an error hook", async () => {
    const {ask, backend} = await setUp([
      rules.passthrough('/live'),
      {
        response: async (res, req) => void res.headers.set('X-Sent', await req.text()),
        error: async (_error, req) => ({body: await req.text()}),
      },
    ]);
    const init = {method: 'POST', body: 'hello'};
    for (const target of ['/', '/', '/live'])
      assert.equal((await ask(target, init)).headers['x-sent'], 'hello');
    await backend.stop();
    assert.equal((await ask('/new', init)).text, 'hello');
  });

  it('take no assignment in a short arrow function for an answer', async () => {
    const {ask} = await setUp([
      {match: '/body', response: res => (res.body = {status: 404})},
      {match: '/false', response: res => (res.body = false)},
      {match: '/headers', response: res => (res.headers = {'X-Only': '1'})},
    ]);
    assert.deepEqual([(await ask('/body')).text, (await ask('/false')).text], ['{"status":404}', 'false']);
    assert.equal((await ask('/headers')).headers['x-only'], '1');
  });

  it('say how to read a body, and refuse an async matcher', async () => {
    const {ask, proxy} = await setUp({response: res => void (res.body += '!')});
    assert.match((await ask()).text, /body can only be set; read it with await/);
    assert.throws(() => proxy.use(rules.block(async () => false)), /cannot be async/);
  });

  it('match an origin alone, a default port and a ws: URL', async () => {
    const proxy = await startProxy({mode: 'replay'});
    for (const [match, isMatch] of [
      ['https://api.test', true],
      ['https://api.test:443/a', true],
      ['api.test:443', true],
      [{host: 'api.test:443'}, true],
      ['wss://api.test/*', true],
      ['http://api.test', false],
      ['https://api.test/', false],
      ['api.test:80', false],
    ]) {
      const undo = proxy.use(rules.block(match));
      assert.equal(
        (await send(proxy, 'https://api.test/a')).status,
        isMatch ? 450 : 501,
        JSON.stringify(match),
      );
      undo();
    }
  });

  it('fail only their own request with a stream that breaks before it is read', async () => {
    const {ask} = await setUp([
      rules.respond('/file', () => ({body: fs.createReadStream(path.join(folderWith({}), 'none'))})),
      rules.delay('/file', 50),
    ]);
    await assert.rejects(ask('/file'), {code: 'ECONNRESET'});
    assert.equal((await ask()).status, 200);
  });

  it("answer with an ArrayBuffer, a HEAD's length and no null header, but not with a Response", async () => {
    const {ask} = await setUp([
      rules.respond('/bytes', {headers: {'X-None': null}, body: new TextEncoder().encode('ab').buffer}),
      rules.respond('/length', {headers: {'Content-Length': 99}}),
      rules.respond('/fetched', () => new Response('x')),
    ]);
    const {text, headers} = await ask('/bytes');
    assert.deepEqual([text, headers['x-none']], ['ab', undefined]);
    assert.equal((await ask('/length', {method: 'HEAD'})).headers['content-length'], '99');
    assert.equal((await ask('/length')).headers['content-length'], '0');
    assert.match((await ask('/fetched')).text, /returned fetch's Response/);
  });

  it('answer a failure', async () => {
    const {ask, backend} = await setUp({error: error => ({status: 299, body: error.code})});
    await backend.stop();
    assert.equal((await ask()).text, 'ECONNREFUSED');
  });

  it('give a 502 that names the rule at fault, and the proxy lives on', async () => {
    const {ask, proxy} = await setUp([
      {name: 'broken', match: '/a', request: () => Promise.reject(new Error('oops'))},
      {match: '/b', response: res => res.headers.set('X', 'a\nb')},
    ]);
    assert.equal((await ask('/a')).text, 'RuleError: rule "broken" failed in its request hook: oops');
    assert.match((await ask('/b')).text, /rule #2 failed in its response hook/);
    assert.equal((await ask('/c')).status, 200);
    assert.throws(() => proxy.use({requst() {}}), /Did you mean "rule.request"/);
  });

  it('tunnel or refuse a connection', async () => {
    const {backend, proxy} = await setUp(
      [{match: 'no.test', connect: () => false}, {connect: () => 'tunnel'}],
      echo,
      {tls: true, host: 'api.test'},
    );
    const {host} = new URL(backend.url);
    const client = await secureTunnel(proxy, host, {ca: backendAuthority().info.cert});
    assert.equal((await get(client, host)).status, 200);
    assert.deepEqual(snapshotFiles(proxy.cachePath), []);
    const [{target, bytesRead, bytesWritten}] = proxy.connections();
    assert.ok(target === host && bytesRead > 0 && bytesWritten > 0);
    await assert.rejects(secureTunnel(proxy, 'no.test:443'), {actual: 450});
  });
});

describe('built-in rules', () => {
  it('passthrough reaches the backend in replay mode, and records nothing', async () => {
    const backend = await startBackend(echo);
    const proxy = await startProxy({mode: 'replay', rules: [rules.passthrough('/live')]});
    assert.deepEqual(
      [(await send(proxy, `${backend.url}/live`)).status, snapshotFiles(proxy.cachePath)],
      [200, []],
    );
  });

  it('mapLocal serves a folder, and nothing outside it', async () => {
    const folder = folderWith({'site/index.html': 'home', 'site/a b.css': 'css', 'site-private': 'private'});
    fs.symlinkSync('../site-private', path.join(folder, 'site/link'));
    const {ask} = await setUp([
      rules.mapLocal('/static/*', path.join(folder, 'site')),
      rules.mapLocal('/one', path.join(folder, 'site/a b.css')),
    ]);
    const {text, headers} = await ask('/static/a%20b.css?v=1');
    assert.deepEqual(
      [text, headers['content-type'], headers['content-length']],
      ['css', 'text/css; charset=utf-8', '3'],
    );
    assert.deepEqual([(await ask('/static/')).text, (await ask('/one')).text], ['home', 'css']);
    for (const way of ['../site-private', '%2e%2e%2fsite-private', 'link', '%00'])
      assert.equal((await ask(`/static/${way}`)).status, 404, way);
  });

  it('cors answers a preflight, and stripCacheHeaders prevents a 304', async () => {
    const {ask, backend} = await setUp([rules.cors(), rules.stripCacheHeaders()], zipped);
    const preflight = await ask('/', {
      method: 'OPTIONS',
      headers: {Origin: 'http://app.test', 'Access-Control-Request-Method': 'PUT'},
    });
    assert.deepEqual(
      [
        preflight.status,
        preflight.headers['access-control-allow-origin'],
        preflight.headers['access-control-allow-methods'],
        backend.requests.length,
      ],
      [204, 'http://app.test', 'PUT', 0],
    );
    await ask();
    const {status, headers} = await ask('/', {headers: {'If-None-Match': '"1"'}});
    assert.deepEqual([status, headers.etag, headers['cache-control']], [200, undefined, 'no-store']);
  });

  it('delay and throttle slow a response down', async () => {
    const {ask} = await setUp([rules.delay('/late', '150ms'), rules.throttle('/slow', '10k')], (_req, res) =>
      res.end('x'.repeat(2048)),
    );
    for (const target of ['/late', '/slow']) {
      const start = performance.now();
      assert.equal((await ask(target)).body.length, 2048);
      assert.ok(performance.now() - start >= 140, target);
    }
  });

  it('fail strikes the first N, or the same share for a seed', async () => {
    const statuses = async (options, count) => {
      const {ask} = await setUp(rules.fail('*', options));
      const seen = [];
      while (seen.length < count) seen.push((await ask()).status);
      return seen;
    };
    assert.deepEqual(await statuses({first: 2, status: 500}, 3), [500, 500, 200]);
    const some = await statuses({share: 0.5, seed: 7}, 20);
    assert.deepEqual(new Set(some), new Set([200, 503]));
    assert.deepEqual(await statuses({share: 0.5, seed: 7}, 20), some);
  });

  it('reset, cutBody and hang fail the client, and log nothing', async () => {
    const {ask, proxy, backend} = await setUp([
      rules.reset('/reset'),
      rules.cutBody('/cut', {first: 1}),
      rules.hang('/hang'),
    ]);
    const logged = [];
    proxy.logError = (_request, error) => logged.push(error.message);
    await assert.rejects(ask('/reset'), {code: 'ECONNRESET'});
    await assert.rejects(ask('/cut'), /aborted/);
    assert.equal((await ask('/cut')).text, 'GET /cut undefined ');
    await until(() => proxy.connections().length === 0);
    const hanging = assert.rejects(open(proxy, `${backend.url}/hang`), {code: 'ECONNRESET'});
    await until(() => proxy.connections()[0]?.bytesRead);
    await proxy.stop();
    await hanging;
    assert.deepEqual(logged, []);
  });

  it('tcp talks both ways on a plain socket', async () => {
    const proxy = await startProxy({
      rules: [rules.tcp('db.test:5432', socket => socket.on('data', data => socket.end(`${data}!`)))],
    });
    proxy.intercept();
    const client = net.connect(5432, 'db.test');
    client.write('ping');
    assert.equal(String((await once(client, 'data'))[0]), 'ping!');
  });
});
