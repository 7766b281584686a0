const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const loopback = require('@loopback/http-caching-proxy');
const validate = require('har-validator');
const {startBackend} = require('../support/backend');
const {folderWith, hcp} = require('../support/cli');
const {readHar, snapshotFiles, tempFolder} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {recordedProject} = require('../support/project');
const {send, startProxy} = require('../support/proxy');
const {assertValidSnapshots} = require('../support/snapshots');
const {URL, pairs, entry, har, imported} = require('./import-support');

describe('hcp import', () => {
  it('skips a body over maxBodySize', async () => {
    const {code, stderr} = await imported({
      'in.har': har(entry()),
      'hcp.config.json': {maxBodySize: 4},
    });
    assert.match(stderr, /skipped 1: A body is larger than the limit of 4 bytes/);
    assert.equal(code, 1);
  });

  it('replays bodies in each form that tools write', async () => {
    const zipped = zlib.gzipSync('hello');
    const chunks = encoding =>
      JSON.stringify([zipped.subarray(0, 9), zipped.subarray(9)].map(part => part.toString(encoding)));
    const gzip = pairs({':status': '200', 'Content-Encoding': 'gzip', 'Content-Length': '99'});
    const forms = [
      {headers: gzip},
      {headers: gzip, content: {text: btoa('hello'), encoding: 'base64'}},
      {headers: gzip, content: {text: chunks('hex'), _isBinary: true}},
      {headers: gzip, content: {text: chunks('base64'), encoding: 'base64'}},
      {content: {size: 5, _file: 'body.txt'}},
      {content: {size: 5, _sha1: 'body.txt'}},
    ];
    const {proxy} = await imported({
      'in.har': har(...forms.map((form, i) => entry(form, {url: `${URL}${i}#top`}))),
      'body.txt': 'hello',
    });
    for (const i of forms.keys())
      assert.equal(
        (await send(proxy, `${URL}${i}`, {headers: {'Accept-Encoding': 'identity'}})).text,
        'hello',
        `form ${i}`,
      );
    await assertValidSnapshots(proxy);
  });

  it('parts repeated headers, builds a form from params, and redacts', async () => {
    const postData = {
      mimeType: 'application/x-www-form-urlencoded',
      params: pairs({user: 'a b', password: 'hunter2-long'}),
    };
    const request = {
      method: 'POST',
      postData,
      headers: pairs({':path': '/a', Authorization: 'Bearer made-up-123456'}),
    };
    const {proxy} = await imported({
      'in.har': har(entry({headers: pairs({'Set-Cookie': 'a=1\nb=2', Link: ['x', 'y']})}, request)),
    });
    const {headers} = await send(proxy, URL, {
      method: 'POST',
      headers: {'Content-Type': postData.mimeType},
      body: 'user=a+b&password=hunter2-long',
    });
    assert.deepEqual([headers['set-cookie'], headers.link], [['a=1', 'b=2'], 'x, y']);
    assert.doesNotMatch(fs.readFileSync(snapshotFiles(proxy.cachePath)[0], 'utf8'), /hunter2|made-up/);
  });

  it('reads UTF-16 with CRLF', async () => {
    const text = JSON.stringify(har(entry({content: {text: 'é'}})), null, 1).replaceAll('\n', '\r\n');
    const {proxy} = await imported({'in.har': Buffer.from(`\ufeff${text}`, 'utf16le')});
    assert.equal((await send(proxy, URL)).text, 'é');
  });

  it('keeps reads after writes, repeats in order, and WebSocket messages', async () => {
    const says = (text, request) => entry({content: {text}}, request);
    const messages = [{type: 'receive', time: 1, opcode: 2, data: 'AAE='}];
    const socket = entry({status: 101}, {url: 'wss://api.test/live'}, {_webSocketMessages: messages});
    const {proxy} = await imported(
      {'in.har': har(says('old'), says('ok', {method: 'PUT'}), says('1'), says('1'), says('2'), socket)},
      undefined,
      {sequence: true},
    );
    const heard = [];
    for (const method of ['GET', 'PUT', 'GET', 'GET', 'GET'])
      heard.push((await send(proxy, URL, {method})).text);
    assert.deepEqual(heard, ['old', 'ok', '1', '1', '2']);
    proxy.intercept();
    const client = new (require('ws'))('wss://api.test/live').on('error', () => {});
    assert.deepEqual(await new Promise(resolve => client.on('message', resolve)), Buffer.from([0, 1]));
  });

  it('counts what it skips, and follows no attachment out of the folder', async () => {
    const entries = [
      entry(),
      entry({status: 0}),
      entry({status: 0}),
      entry({content: {size: 5}}),
      entry({}, {}, {response: undefined}),
      entry({}, {url: 'data:text/plain,x'}),
      entry({}, {url: 'https://ads.example/'}),
      entry({content: {_file: '../private.txt'}}),
      entry({content: {_file: 'link.txt'}}),
    ];
    const cwd = folderWith({'in/in.har': har(...entries), 'private.txt': 'private'});
    fs.symlinkSync('../private.txt', path.join(cwd, 'in/link.txt'));
    const {stderr} = await hcp(['import', 'in/in.har', '--host', '*.test'], {cwd});
    assert.deepEqual(
      stderr
        .trim()
        .split('\n')
        .map(line => line.slice(5)),
      [
        'imported 1 entry as 1 snapshot in snapshots',
        'skipped 2: it has no final answer (status 0)',
        'skipped 1: its response body was not saved',
        'skipped 1: it has no response',
        'skipped 1: its URL is not http or https',
        'skipped 1: its host is not among --host',
        "skipped 2: its body's file lies outside the HAR's folder",
      ],
    );
  });

  it('skips what would replay as something else, and fails if that is everything', async () => {
    const {code, stderr} = await imported({
      'in.har': har(
        entry({content: {text: '<html>', encoding: 'base64'}}),
        entry({content: {text: {parsed: true}}}),
        entry({}, {method: 'CONNECT'}),
        entry({}, {url: 'https://{{host}}/'}),
        entry({status: 501, headers: pairs({'x-hcp-error': 'miss'})}),
      ),
    });
    assert.equal(code, 1);
    assert.match(
      stderr,
      /not the base64.*\n.*not text\n.*CONNECT.*\n.*valid name.*\n.*own error.*\n.*no entry to import in in.har\n$/,
    );
  });

  it('loses no character of a header, or of text that its charset lacks', async () => {
    const says = (text, i) =>
      entry(
        {headers: pairs({'Content-Type': 'text/plain; charset=iso-8859-1', A: '☃à'}), content: {text}},
        {url: URL + i},
      );
    const {proxy} = await imported({'in.har': har(...['é€', 'é☃'].map(says))});
    const [first, second] = [await send(proxy, `${URL}0`), await send(proxy, `${URL}1`)];
    assert.deepEqual([[...first.body], second.text], [[0xe9, 0x80], 'é☃']);
    assert.equal(Buffer.from(first.headers.a, 'latin1').toString(), '☃à');
  });

  it('replays a request whose body is over 8 MiB', async () => {
    const text = 'x '.repeat(4 * 1024 * 1024 + 1);
    const {proxy} = await imported({'in.har': har(entry({}, {method: 'PUT', postData: {text}}))});
    assert.equal((await send(proxy, URL, {method: 'PUT', body: text})).text, 'hello');
  });

  it('keeps redirects apart that differ only in where they lead', async () => {
    const to = Location => entry({status: 302, headers: pairs({Location}), content: {}});
    const {proxy} = await imported({'in.har': har(to('/1'), to('/2'))}, undefined, {sequence: true});
    assert.deepEqual(
      [(await send(proxy, URL)).headers.location, (await send(proxy, URL)).headers.location],
      ['/1', '/2'],
    );
  });

  it('redacts a value that only a later file shows to be a credential, and a secret in --scope', async () => {
    const [token, KEY] = ['tk4Hs82NbqZx5Wc7Vd1Mp9Ry3Lf6Gj0A', 'mk7qz91lmvxw3rt5yb8n'];
    const {proxy} = await imported(
      {
        '1.har': har(entry({content: {text: JSON.stringify({token})}})),
        '2.har': har(entry({}, {url: `${URL}/me`, headers: pairs({Authorization: `Bearer ${token}`})})),
        'hcp.config.json': {secrets: {KEY}},
      },
      ['1.har', '2.har', '--scope', KEY],
    );
    assert.equal(snapshotFiles(proxy.cachePath).length, 2);
    assertNoLeak([token, KEY], proxy.cachePath);
  });

  it('says to unpack an archive', async () => {
    const {stderr} = await imported({'in.har': zlib.gzipSync(JSON.stringify(har(entry())))});
    assert.equal(stderr, 'hcp: in.har: it is an archive; unpack it first\n');
  });

  it('writes nothing if any file is bad', async () => {
    const {code, stderr, cwd} = await imported({'in.har': har(entry()), 'bad.har': '{'}, [
      'in.har',
      'bad.har',
    ]);
    assert.match(stderr, /^hcp: bad.har: it is not valid JSON/);
    assert.deepEqual([code, fs.existsSync(path.join(cwd, 'snapshots'))], [1, false]);
  });

  it("replays a cache that LoopBack's proxy wrote, as it is and converted", async () => {
    const backend = await startBackend((req, res) =>
      res.writeHead(201, {'X-Kept': 'yes'}).end(`${req.method} ${req.body}`),
    );
    const cachePath = tempFolder();
    const old = new loopback.HttpCachingProxy({cachePath});
    await old.start();
    await send(old, `${backend.url}/a`);
    await send(old, `${backend.url}/b`, {method: 'POST', body: 'first'});
    await Promise.all([old.stop(), backend.stop()]);
    const check = async folder => {
      const proxy = await startProxy({cachePath: folder});
      const {status, headers, text} = await send(proxy, `${backend.url}/a`);
      assert.deepEqual([status, headers['x-kept'], text], [201, 'yes', 'GET ']);
      assert.equal(
        (await send(proxy, `${backend.url}/b`, {method: 'POST', body: 'other'})).text,
        'POST first',
      );
      assert.match(proxy.report().warnings.join(), /fits any body/);
      assert.equal(proxy.report().hits, 2);
    };
    await check(cachePath);
    await check((await imported({}, [cachePath])).proxy.cachePath);
  });
});

describe('--dir', () => {
  it('says so if it names a file', async () => {
    const {code, stderr} = await hcp(['ls', '--dir', 'a.har'], {cwd: folderWith({'a.har': har()})});
    assert.match(stderr, /must be a folder, but .*a\.har is a file/);
    assert.equal(code, 2);
  });
});

describe('hcp export', () => {
  it('does not write over a snapshot that was meant as a filter', async () => {
    const {run, cachePath, committed} = await recordedProject((_req, res) => res.end(), ['/a', '/b']);
    const before = committed();
    assert.match((await run(['export', ...snapshotFiles(cachePath)])).stderr, /lies among the snapshots/);
    assert.deepEqual(committed(), before);
  });

  it('writes what imports as it was: an unknown coding, an open stream and an exact URL', async () => {
    const stream = {text: 'data: 1\n\ndata: 2\n\n', _chunks: '9@0 9@50', _open: true};
    const coded = {text: 'AAEC', encoding: 'base64', _encoded: true};
    const first = await imported({
      'in.har': har(
        entry({headers: pairs({'Content-Encoding': 'compress'}), content: coded}),
        entry({content: stream}, {url: `${URL}%E9%7B`, _url: `${URL}é{`}),
      ),
    });
    await hcp(['export', 'out.har'], {cwd: first.cwd});
    const {proxy} = await imported({}, [path.join(first.cwd, 'out.har')]);
    const entries = snapshotFiles(proxy.cachePath).map(file => readHar(file).log.entries[0]);
    const [one, other] = [
      entries.find(({request}) => !request._url),
      entries.find(({request}) => request._url),
    ];
    assert.deepEqual(one.response.headers, pairs({'Content-Encoding': 'compress'}));
    assert.deepEqual(one.response.content, {size: 3, mimeType: '', ...coded});
    assert.deepEqual(
      [other.request._url, other.response.content],
      [`${URL}é{`, {size: 18, mimeType: '', ...stream}],
    );
  });

  it('writes one valid file with every body in it, decoded', async () => {
    const large = randomBytes(300_000);
    const handler = (req, res) =>
      req.url === '/large'
        ? res.end(large)
        : res.writeHead(200, {'Content-Encoding': 'gzip'}).end(zlib.gzipSync('hi'));
    const {run, cwd} = await recordedProject(handler, ['/large', '/text']);
    assert.equal((await run(['export', 'all.har'])).code, 0);
    const exported = readHar(path.join(cwd, 'all.har'));
    await validate.har(exported);
    assert.deepEqual(
      exported.log.entries.map(({response}) => response.content.text),
      [large.toString('base64'), 'hi'],
    );
    assert.ok(!exported.log.entries[1].response.headers.some(({name}) => name === 'Content-Encoding'));
  });
});
