const assert = require('node:assert/strict');
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const https = require('node:https');
const path = require('node:path');
const zlib = require('node:zlib');
const validate = require('har-validator');
const {generateCa} = require('../..');
const {backendAuthority, serve, startBackend} = require('../support/backend');
const {folderWith, hcp} = require('../support/cli');
const {readHar, snapshotFiles} = require('../support/files');
const {recordedProject, sendJson} = require('../support/project');
const {REQ, setUp} = require('./support');

describe('req', () => {
  it('builds JSON, a query and headers from its parameters', async () => {
    const {sent, at} = await setUp(undefined, {'in.json': '{"big": 12345678901234567890}', 'in.txt': 'text'});
    const params = [
      'n=1',
      'a==1',
      'b=x y',
      'c=\\@a',
      'd=\\=b',
      'o.p=null',
      'l[]=1',
      'l[]=9007199254740993',
      'f=@in.json',
      't=@in.txt',
      'x\\.y=007',
    ];
    const {method, url, headers, body} = await sent([
      `${at}/foo?k=0`,
      ...params,
      '?q=bar baz',
      'X-Signature:a=b',
      '--no-ua',
    ]);
    assert.equal(
      String(body),
      '{"n":1,"a":"1","b":"x y","c":"@a","d":"=b","o":{"p":null},"l":[1,9007199254740993],"f":{"big":12345678901234567890},"t":"text","x.y":"007"}',
    );
    assert.deepEqual(
      [method, url, headers['x-signature'], headers['content-type'], headers['user-agent']],
      ['POST', '/foo?k=0&q=bar%20baz', 'a=b', 'application/json', undefined],
    );
  });

  it('takes credentials from the URL', async () => {
    const {sent, backend} = await setUp();
    assert.equal(
      (await sent([`//user:pass@127.0.0.1:${backend.port}`])).headers.authorization,
      'Basic dXNlcjpwYXNz',
    );
    assert.equal(
      (await sent([`http://t0k3n@127.0.0.1:${backend.port}/`])).headers.authorization,
      'Bearer t0k3n',
    );
  });

  it('sends a file, raw text or stdin, with a type, a charset or compression', async () => {
    const {sent, at} = await setUp(undefined, {'a.css': 'p{}'});
    const seen = async (...args) =>
      sent(...args).then(({method, headers, body}) => [
        method,
        headers['content-type'],
        body.toString('latin1'),
      ]);
    assert.deepEqual(await seen(['PUT', at, '@~/a.css', '--continue']), ['PUT', 'text/css', 'p{}']);
    assert.deepEqual(await seen([at, '-h', 'latin1', '--', 'é', '-q']), [
      'POST',
      'text/plain; charset=latin1',
      'é -q',
    ]);
    assert.deepEqual(await seen([at, '-t', 'jpg'], {input: 'piped'}), ['POST', 'image/jpeg', 'piped']);
    assert.equal(String(zlib.gunzipSync((await sent([at, '-Z', 'a=1'])).body)), '{"a":1}');
  });

  it('does not hang on an idle stdin', async () => {
    const {at} = await setUp();
    assert.deepEqual(await once(spawn(process.execPath, [REQ, 'POST', at]), 'exit'), [0, null]);
  });

  it('prints heads on stderr and exact, decoded bytes on stdout, and exits by the status', async () => {
    const {req, at} = await setUp((request, res) =>
      res
        .writeHead(Number(request.url.slice(1)), {
          'Content-Encoding': 'gzip',
          'Content-Type': 'application/json; charset=latin1',
        })
        .end(zlib.gzipSync(Buffer.from('{"a": "\xe9"}', 'latin1'))),
    );
    const {code, stdout, stderr} = await req([`${at}/404`, '-z', '--out-enc', 'utf8']);
    assert.deepEqual([code, stdout], [44, '{"a": "é"}']);
    assert.match(stderr, /^GET \/404 HTTP\/1.1\n[^]*\nHTTP\/1.1 404 Not Found\n/);
    assert.deepEqual(await req([`${at}/418`, '-q']), {
      code: 49,
      signal: null,
      stdout: '{"a": "\ufffd"}',
      stderr: '',
    });
  });

  it('follows redirects: a 307 keeps the body, and credentials stay with their origin', async () => {
    const other = await startBackend((_req, res) => res.end());
    const {req, at} = await setUp((request, res) =>
      res.writeHead(Number(request.url.slice(1)), {Location: other.url}).end(),
    );
    for (const args of [['/307'], ['/302'], ['/302', '--1945']])
      await req([at + args[0], ...args.slice(1), 'a=1', 'Authorization:secret', 'X-Api-Key:secret']);
    assert.deepEqual(
      other.requests.map(({method, body}) => `${method} ${body}`),
      ['POST {"a":1}', 'GET ', 'POST {"a":1}'],
    );
    assert.ok(other.requests.every(({rawHeaders}) => !rawHeaders.includes('secret')));
    assert.equal((await req([`${at}/302`, '--no-follow'])).code, 32);
  });

  it('verifies TLS, shows a client certificate, and binds', async () => {
    const options = {...backendAuthority().issue('127.0.0.1'), requestCert: true, rejectUnauthorized: false};
    const {port} = await serve(
      https.createServer(options, ({socket}, res) =>
        res.end(`${socket.getPeerCertificate().subject?.CN} ${socket.remoteAddress}`),
      ),
    );
    const {cert, key} = generateCa({commonName: 'me'});
    const {req} = await setUp(undefined, {'me.pem': cert + key});
    assert.match((await req([`:${port}`, '-s', '-q'])).stderr, /^req: .*use --ca, or --insecure.\n$/);
    assert.equal(
      (await req([`s//127.0.0.1:${port}`, '-S', '-4', '--bind', '127.0.0.1'])).stdout,
      'undefined 127.0.0.1',
    );
    assert.equal(
      (await req([`:${port}`, '-s', '--ca', backendAuthority().info.path, '--client-cert', 'me.pem'])).stdout,
      'me 127.0.0.1',
    );
  });

  it('limits the rate', async () => {
    const {req, at} = await setUp((_req, res) => res.end('x'.repeat(1024)));
    const start = performance.now();
    assert.equal((await req([at, '--max-download', '1k'])).stdout.length, 1024);
    assert.ok(performance.now() - start >= 950);
  });

  it("keeps profiles in netsleuth's file, with its unknown keys", async () => {
    const {req, sent, backend, cwd} = await setUp(undefined, {
      '.sleuthrc': '{"other": 12345678901234567890, "profiles": {}}',
    });
    await req(['profile', 'add', 'p', backend.url, 'X-A:1', 'X-B:2', '?lang=en']);
    await req(['profile', 'edit', 'p', 'x-b:']);
    await req(['profile', 'payload', 'p', 'bar', 'a=1', 'b=2']);
    const {url, headers, body} = await sent(['p/foo', '+bar', 'b=5']);
    assert.deepEqual(
      [url, headers['x-a'], headers['x-b'], String(body)],
      ['/foo?lang=en', '1', undefined, '{"a":1,"b":5}'],
    );
    assert.equal((await req(['profile', 'ls'])).stdout, `p\t${backend.url}\n`);
    await req(['profile', 'rm', 'p']);
    const file = path.join(cwd, '.sleuthrc');
    assert.deepEqual(
      [fs.readFileSync(file, 'utf8').replace(/\s/g, ''), fs.statSync(file).mode & 0o777],
      ['{"other":12345678901234567890,"profiles":{}}', 0o600],
    );
  });

  it('appends valid HAR for any body, and replays an entry byte for byte', async () => {
    const {req, sent, at, cwd} = await setUp((_req, res) => res.end(Buffer.alloc(300_000, 0xff)), {
      blob: Buffer.from([0, 255]),
    });
    const spelt = '{ "n": 9007199254740993 }';
    const first = await sent([`${at}/json`, '--har', 'all.har', '--', spelt]);
    await req([`${at}/blob`, '@blob', '--har', 'all.har']);
    await validate.har(readHar(path.join(cwd, 'all.har')));
    const again = await sent(['har:all.har']);
    assert.deepEqual([String(again.body), again.rawHeaders], [spelt, first.rawHeaders]);
    assert.deepEqual([...(await sent(['har:all.har#/blob'])).body], [0, 255]);
    assert.equal(String((await sent(['har:all.har#0', 'm=1'])).body), '{"n":9007199254740993,"m":1}');
    const {code, stderr} = await req(['har:all.har#127.0']);
    assert.deepEqual(
      [code, /fits 2 entries; choose from: #0 POST \S+json, #1 POST \S+blob\n$/.test(stderr)],
      [115, true],
    );
  });

  it('fills in secrets, leaves out what it cannot, and shows the drift', async () => {
    const answer = {id: 1};
    const request = ['/me?k=old-key-123456', {headers: {Authorization: 'Bearer unknown-654321'}}];
    const {backend, cachePath} = await recordedProject((_req, res) => sendJson(res, answer), [request], {
      secrets: {KEY: 'old-key-123456'},
    });
    const [file] = snapshotFiles(cachePath);
    const {req} = await setUp();
    const {stderr} = await req([`har:${file}`, '--diff', file], {env: {KEY: 'new-key-789012'}});
    assert.match(stderr, /left out the redacted authorization[^]*no difference/);
    assert.doesNotMatch(stderr, /new-key/);
    assert.deepEqual(
      [backend.requests[0].url, backend.requests[0].headers.authorization],
      ['/me?k=new-key-789012', undefined],
    );
    answer.id = '1';
    assert.match(
      (await req([`har:${file}`, '--diff', file])).stdout,
      /^request +query k: .*\nbreaking +id: number, now string\n$/,
    );
  });

  it('records and replays under hcp run', async () => {
    const backend = await startBackend((_req, res) => res.end('ok'), {tls: true, host: 'api.test'});
    const cwd = folderWith({'hcp.config.json': {upstream: backend.upstream}});
    for (const mode of ['auto', 'replay']) {
      assert.equal(
        (await hcp(['run', '--mode', mode, '--', process.execPath, REQ, backend.url], {cwd})).stdout,
        'ok',
      );
      await backend.stop();
    }
  });

  it('pastes and copies through the clipboard tool', async function () {
    if (process.platform !== 'linux') this.skip();
    const {sent, at, cwd} = await setUp(undefined, {
      board: '{"a":1}',
      'wl-paste': '#!/bin/sh\ncat board',
      'wl-copy': '#!/bin/sh\ncat > board',
    });
    for (const tool of ['wl-paste', 'wl-copy']) fs.chmodSync(path.join(cwd, tool), 0o755);
    const {body} = await sent([at, '--paste', '--copy', 'b=2'], {env: {PATH: `${cwd}:${process.env.PATH}`}});
    assert.deepEqual(
      [String(body), fs.readFileSync(path.join(cwd, 'board'), 'utf8')],
      ['{"a":1,"b":2}', 'ok'],
    );
  });

  it('gives one line and its own exit code for each kind of mistake', async () => {
    const {req, at, backend} = await setUp(undefined, {'bad.har': '{'});
    await backend.stop();
    const mistakes = [
      [[], 64],
      [[at, '--nope'], 64],
      [[at, 'word'], 64],
      [[at, 'a=1', '--', 'x'], 64],
      [[at, '@none'], 66],
      [['har:bad.har'], 115],
      [[at, '-q'], 1],
    ];
    for (const [args, expected] of mistakes) {
      const {code, stderr} = await req(args);
      assert.deepEqual([code, /^req: .+\n$/.test(stderr)], [expected, true], stderr);
    }
  });
});
