const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const loopback = require('@loopback/http-caching-proxy');
const validate = require('har-validator');
const {startBackend} = require('../../support/backend');
const {folderWith, hcp} = require('../../support/cli');
const {readHar, snapshotFiles, tempFolder} = require('../../support/files');
const {recordedProject} = require('../../support/project');
const {send, startProxy} = require('../../support/proxy');
const {assertValidSnapshots} = require('../../support/snapshots');

const URL = 'https://api.test/a';
const pairs = headers => Object.entries(headers).map(([name, value]) => ({name, value}));
const entry = (response = {}, request = {}, more = {}) => ({
  startedDateTime: '2020-01-02T03:04:05.1234567+01:00',
  request: {method: 'GET', url: URL, httpVersion: 'junk', ...request},
  response: {status: 200, content: {text: 'hello'}, ...response},
  ...more,
});
const har = (...entries) => ({log: {version: '1.1', entries}});

async function imported(files, args = ['in.har'], options) {
  const cwd = folderWith(files);
  const result = await hcp(['import', ...args], {cwd});
  return {
    ...result,
    cwd,
    proxy: await startProxy({cachePath: path.join(cwd, 'snapshots'), mode: 'replay', ...options}),
  };
}

describe('hcp import', () => {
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

describe('hcp export', () => {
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
