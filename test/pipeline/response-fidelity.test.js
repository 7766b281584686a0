const assert = require('node:assert/strict');
const {startProxy} = require('../support/proxy');
const {replayOf, startProxyProcess} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');
const {ask, dial, endToEnd, message, startRawBackend} = require('../support/wire');
const {answers, onTheWire, sized, startAnswering} = require('./answers');

async function assertFaithful(proxy, backend, name) {
  const {method = 'GET', asks = [], status = '200 OK', headers, body, trailers = []} = answers[name];
  const start = `${method} ${backend.url}/${encodeURIComponent(name)} HTTP/1.1`;
  const got = await ask(proxy, message([start, `Host: ${backend.host}`, 'Accept-Encoding: gzip', ...asks]));
  assert.deepEqual(
    {
      start: got.start,
      headers: endToEnd(got.headers),
      body: got.body,
      trailers: got.trailers,
      rest: got.rest,
    },
    {start: `HTTP/1.1 ${status}`, headers, body, trailers, rest: ''},
  );
}

describe('what the client gets', () => {
  for (const name of Object.keys(answers)) {
    it(`keeps ${name}, live and on replay`, async () => {
      const [backend, proxy] = await Promise.all([startAnswering(), startProxy()]);
      await assertFaithful(proxy, backend, name);
      assert.equal(backend.requests.length, 1);
      await assertValidSnapshots(proxy);
      await assertFaithful(await replayOf(proxy, backend), backend, name);
    });
  }

  it('keeps all of these on replay in a new process', async () => {
    const [backend, proxy] = await Promise.all([startAnswering(), startProxy()]);
    for (const name of Object.keys(answers)) await assertFaithful(proxy, backend, name);
    await Promise.all([proxy.stop(), backend.stop()]);
    const replay = await startProxyProcess({cachePath: proxy.cachePath, mode: 'replay'});
    for (const name of Object.keys(answers)) await assertFaithful(replay, backend, name);
  });

  /** Calls `check(proxy, backend)` while `answer` is recorded, and again when it is replayed. */
  async function liveAndReplayed(answer, check) {
    const [backend, proxy] = await Promise.all([startRawBackend(() => answer), startProxy()]);
    await check(proxy, backend);
    await check(await replayOf(proxy, backend), backend);
  }
  const request = ({url, host}, method = 'GET', version = '1.1') =>
    message([`${method} ${url}/ HTTP/${version}`, `Host: ${host}`]);

  it("drops the backend's hop-by-hop headers", () => {
    const hops = [
      'Connection: close, X-Hop',
      'X-Hop: 1',
      'Keep-Alive: timeout=77',
      'Proxy-Connection: close',
    ];
    return liveAndReplayed(onTheWire(sized('ok', ...hops)), async (proxy, backend) => {
      const {headers, body} = await ask(proxy, request(backend));
      assert.equal(body, 'ok');
      assert.doesNotMatch(headers.join(), /X-Hop|77|Proxy-Connection/i);
    });
  });

  it('sends no chunks to an HTTP/1.0 client, even when trailers were announced', () =>
    liveAndReplayed(onTheWire(answers['announced trailers']), async (proxy, backend) => {
      const got = await ask(proxy, request(backend, 'GET', '1.0'));
      assert.deepEqual([got.status, got.header('transfer-encoding'), got.body], [200, undefined, 'ok']);
    }));

  for (const [method, framing, body] of [
    ['HEAD', 'Transfer-Encoding: chunked', ''],
    ['GET', 'Content-Length: 2', 'ok'],
  ]) {
    it(`passes on a ${method} answer that announces trailers it cannot carry`, () =>
      liveAndReplayed(onTheWire({headers: ['Trailer: X-Sum', framing], body}), async (proxy, backend) => {
        const got = await ask(proxy, request(backend, method));
        assert.deepEqual([got.status, got.body], [200, body]);
      }));
  }

  it('leaves the connection usable after answers without a body', () =>
    liveAndReplayed(onTheWire(answers['the length of a HEAD']), async (proxy, backend) => {
      const client = await dial(proxy);
      client.write(request(backend, 'HEAD').repeat(3));
      for (let count = 0; count < 3; count++) {
        assert.equal((await client.read({headOnly: true})).start, 'HTTP/1.1 200 OK');
      }
    }));

  it('takes the final answer after 103 Early Hints', () => {
    const hints = message(['HTTP/1.1 103 Early Hints', 'Link: </a.css>; rel=preload']);
    return liveAndReplayed(hints + onTheWire(sized('final')), async (proxy, backend) => {
      const client = await dial(proxy);
      client.write(request(backend));
      let got = await client.read();
      if (got.status === 103) got = await client.read();
      assert.deepEqual([got.status, got.body], [200, 'final']);
    });
  });

  it('passes on every cookie while recording', async () => {
    const answer = sized('ok', 'Set-Cookie: a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'set-cookie: b=2');
    const [backend, proxy] = await Promise.all([startRawBackend(() => onTheWire(answer)), startProxy()]);
    assert.deepEqual(endToEnd((await ask(proxy, request(backend))).headers), answer.headers);
    await assertValidSnapshots(proxy);
    const replayed = await ask(await replayOf(proxy, backend), request(backend));
    assert.match(replayed.headers.join('\n'), /^Set-Cookie: a=.*\nset-cookie: b=/m);
  });
});
