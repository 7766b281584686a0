const assert = require('node:assert/strict');
const {startProxy} = require('../support/proxy');
const {replayOf, startProxyProcess} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');
const {ask, chunked, dial, endToEnd, latin1, message, startRawBackend} = require('../support/wire');

const everyByte = latin1(Array.from({length: 256}, (_, byte) => byte));
const sized = (body, ...headers) => ({headers: [...headers, `Content-Length: ${body.length}`], body});
const typed = (type, body) => sized(body, `Content-Type: ${type}`);

const answers = {
  'header order, case and repeats': sized('ok', 'zeta: 1', 'X-MiXed: a', 'ALPHA: 2', 'x-mixed: b', 'zeta: 1'),
  'a length before other headers': {headers: ['content-LENGTH: 2', 'X-After: 1'], body: 'ok'},
  'an empty header value': sized('ok', 'X-Empty: '),
  'header names that objects inherit': sized('ok', '__proto__: a', 'constructor: b'),
  'header bytes outside ASCII': sized('ok', 'X-Latin: caf\xe9', `X-Utf8: ${latin1('日本語')}`),
  'a file name outside ASCII': {
    headers: ['Content-Length: 2', `Content-Disposition: attachment; filename="${latin1('é日.txt')}"`],
    body: 'ok',
  },
  'header bytes outside ASCII, chunked': {headers: ['X-Latin: caf\xe9'], body: 'ok', framing: 'chunked'},
  'a header of 30 KiB': sized('ok', `X-Long: ${'a'.repeat(30_000)}`),
  'a Date from long ago': sized('ok', 'Date: Tue, 15 Nov 1994 08:12:31 GMT'),
  'a reason of its own': {status: '200 Tr\xe8s bien, merci', ...sized('ok')},
  'an empty reason': {status: '200 ', ...sized('ok')},
  'an unregistered status': {status: '799 Odd', ...sized('ok')},
  'a 404': {status: '404 Not Found', ...sized('no such thing')},
  'a redirect': {status: '302 Found', ...sized('', 'Location: /elsewhere?a=%zz b')},
  'every byte value': typed('application/octet-stream', everyByte),
  'binary with no type': sized(everyByte),
  'binary labelled as text': typed('text/plain; charset=utf-8', everyByte),
  'invalid UTF-8': typed('application/json', '{"a":"\xc3\x28 \xed\xa0\x80 \xf0\x9f"}'),
  'UTF-8 with a byte-order mark': typed('text/plain', latin1('\ufeffhé 🎉\u2028\r\n\0')),
  'ISO-8859-1': typed('text/plain; charset=ISO-8859-1', everyByte),
  'Windows-1252 with unassigned bytes': typed('text/html; charset=windows-1252', '\x80\x81\x8d\x9d\xe9'),
  'Shift_JIS with two spellings of a sign': typed(
    'text/plain; charset="Shift_JIS"',
    '\x93\xfa\x87\x90\x81\xe0',
  ),
  'UTF-16 big-endian': typed('text/plain; charset=utf-16', '\xfe\xff\0h\0i'),
  'UTF-16 with a lone surrogate': typed('text/plain; charset=utf-16le', 'h\0\0\xd8'),
  'an unknown charset': typed('text/plain; charset=klingon', 'caf\xe9'),
  'a charset named after an encoding of bytes': typed('text/plain; charset=base64', 'not base64!'),
  'JSON as spelt': typed(
    'application/json',
    '{ "b":1.0,\t"a":12345678901234567890,"a":"\\u00e9\\/", "e":1E3}\n\n',
  ),
  'an empty body': typed('application/json', ''),
  'an empty chunked body': {headers: [], body: '', framing: 'chunked'},
  'an unknown coding': sized(everyByte, 'Content-Type: text/plain', 'Content-Encoding: rot13'),
  'announced trailers': {
    headers: ['Trailer: X-Sum'],
    body: 'ok',
    framing: 'chunked',
    trailers: ['X-Sum: 1', 'x-other: caf\xe9', 'X-Sum: 2'],
  },
  'unannounced trailers': {headers: [], body: 'ok', framing: 'chunked', trailers: ['Grpc-Status: 0']},
  'trailers after an empty body': {headers: [], body: '', framing: 'chunked', trailers: ['Grpc-Status: 5']},
  'a body that ends with the connection': {headers: ['Content-Type: text/plain'], body: 'until close'},
  'an HTTP/1.0 answer': {version: '1.0', headers: ['Server: old'], body: 'until close'},
  'the length of a HEAD': {method: 'HEAD', headers: ['Content-Length: 1234'], body: ''},
  'a HEAD without a length': {method: 'HEAD', headers: ['Content-Type: text/plain'], body: ''},
  'a compressed HEAD': {method: 'HEAD', headers: ['Content-Encoding: gzip', 'Content-Length: 77'], body: ''},
  'a 204': {status: '204 No Content', headers: ['X-Done: yes'], body: ''},
  'a 304': {
    status: '304 Not Modified',
    asks: ['If-None-Match: "v1"'],
    headers: ['ETag: "v1"', 'Content-Encoding: gzip', 'Content-Length: 99'],
    body: '',
  },
};

function onTheWire({version = '1.1', status = '200 OK', headers, body, framing, trailers}) {
  const head = [`HTTP/${version} ${status}`, 'Connection: close', ...headers];
  if (framing !== 'chunked') return message(head, body);
  return message([...head, 'Transfer-Encoding: chunked'], chunked(body.split(''), trailers));
}

const startAnswering = () =>
  startRawBackend(({start}) => onTheWire(answers[decodeURIComponent(start.split(/[/ ]/).at(-3))]));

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
