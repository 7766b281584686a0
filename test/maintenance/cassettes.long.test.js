const assert = require('node:assert/strict');
const path = require('node:path');
const {gunzipSync, gzipSync} = require('node:zlib');
const {startBackend} = require('../support/backend');
const {readHar, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {URL, entry, har, imported, pairs} = require('./import-support');

const AT = 'http://api.test/a';
const BYTES = Buffer.from('89504e470d0a1a0aff00', 'hex');
const answers = async (proxy, ...requests) => {
  const all = [];
  for (const [url, init] of requests) all.push(await send(proxy, url, init));
  return all.map(({status, text}) => `${status} ${text}`);
};
const post = (type, body) => ({method: 'POST', headers: {'Content-Type': type}, body});

const RUBY = `---
http_interactions:
- request:
    method: post
    uri: ${AT}
    body: {encoding: UTF-8, string: ! '{"n":1}'}
    headers:
      Content-Type: [application/json]
  response:
    status: {code: 201, message: Created}
    headers:
      !binary "WC1Db3VudA==":
      - 1e5
    body:
      encoding: ASCII-8BIT
      string: !binary |-
        ${BYTES.toString('base64')}
  recorded_at: Tue, 01 Nov 2011 04:58:44 GMT
- request: {method: get, uri: ${AT}/latin, body: {string: ''}, headers: {}}
  response:
    status: {code: 200, message: OK}
    headers: {}
    body: {encoding: ISO-8859-1, string: é}
- request: {method: get, uri: ${AT}/down, body: {string: ''}, headers: {}}
  response: {status: {code: 0}, headers: {}, body: {string: ''}}
`;

const GO = `---
version: 2
interactions:
${['pending', 'done']
  .map(
    state => `    - request: {url: ${AT}, method: GET}
      response:
        uncompressed: true
        body: ${state}
        headers: {Content-Encoding: [gzip]}
        trailer: {X-Sum: ["7"]}
        status: 200 OK
        code: 200
`,
  )
  .join('')}`;

const VCRPY = `interactions:
- request: &asks {body: null, headers: {}, method: GET, uri: !!python/unicode '${AT}'}
  response:
    content: "decoded"
    headers:
    - !!python/tuple [Content-Encoding, [gzip]]
    status_code: 200
- request:
    <<: *asks
    body: !!python/object/new:_io.BytesIO {state: []}
    method: PUT
  response: {body: {string: ''}, headers: {}, status: {code: 200}}
version: 1
`;

const definition = (path, more) => ({scope: 'http://api.test:80', method: 'GET', path, status: 200, ...more});

const rubyCassette = (...requests) =>
  JSON.stringify({
    http_interactions: requests.map(([request, string, code = 200]) => ({
      request: {method: 'get', headers: {}, ...request},
      response: {status: {code}, headers: {}, body: {string}},
    })),
  });

describe('hcp import of what a recorder has changed in a request', () => {
  it('matches a query and a form in any spelling, but not with other values', async () => {
    const form = {
      method: 'post',
      uri: AT,
      body: 'q=a%20b',
      headers: {'Content-Type': ['application/x-www-form-urlencoded']},
    };
    const cassette = rubyCassette(
      [{uri: `${AT}?q=red%20shoes&ids%5B%5D=1&t=a:b`}, 'red'],
      [{uri: `${AT}?q=a%2Bb`}, 'plus'],
      [form, 'form'],
    );
    const {proxy} = await imported({'a.json': cassette}, ['a.json']);
    const got = await answers(
      proxy,
      [`${AT}?q=red+shoes&ids[]=1&t=a%3Ab`],
      [`${AT}?q=a%2bb`],
      [AT, post(form.headers['Content-Type'][0], 'q=a+b')],
    );
    assert.deepEqual(got, ['200 red', '200 plus', '200 form']);
    assert.equal((await send(proxy, `${AT}?q=a+b`)).status, 501);
  });

  it("matches nock's bodies under any type, and its calls of an RPC in their order", async () => {
    const posted = (body, response) => definition('/a', {method: 'POST', body, response});
    const fixture = [
      posted({}, 'listed'),
      posted({}, 'deleted'),
      posted('<x/>', 'soap'),
      posted({a: 1}, 'text'),
      posted('ff00fe', 'bytes'),
    ];
    const {proxy} = await imported({'a.json': fixture}, ['a.json', '--scope', 'test']);
    proxy.scope('test');
    const aws = action => ({
      ...post('', '{}'),
      headers: {'Content-Type': 'application/x-amz-json-1.0', 'X-Amz-Target': action},
    });
    const requests = [
      aws('Db.ListTables'),
      aws('Db.DeleteTable'),
      {...post('', '<x/>'), headers: {SOAPAction: 'GetX'}},
      post('text/plain', '{"a": 1.0}'),
      post('image/png', Buffer.from('ff00fe', 'hex')),
    ];
    const got = await answers(proxy, ...requests.map(init => [AT, init]));
    assert.deepEqual(got, ['200 listed', '200 deleted', '200 soap', '200 text', '200 bytes']);
    assert.deepEqual(proxy.report().warnings, []);
  });

  it('redacts a short compressed body that nock wrote as hex, and matches it', async () => {
    const packed = gzipSync('{"password":"hunter-2-hunter"}');
    const {proxy} = await imported(
      {'a.json': [definition('/a', {method: 'POST', body: packed.toString('hex'), response: 'in'})]},
      ['a.json'],
    );
    const {postData} = readHar(snapshotFiles(proxy.cachePath)[0]).log.entries[0].request;
    assert.match(String(gunzipSync(Buffer.from(postData.text, 'base64'))), /"__redacted_password_\w+"/);
    const headers = {'Content-Type': 'application/json', 'Content-Encoding': 'gzip'};
    assert.deepEqual(await answers(proxy, [AT, {method: 'POST', headers, body: packed}]), ['200 in']);
  });

  it("gives nock's 304 and 206 only to requests that could have got them", async () => {
    const part = (range, response) =>
      definition('/file', {status: 206, response, rawHeaders: {'Content-Range': `bytes ${range}/4`}});
    const fixture = [
      definition('/a', {response: 'v1'}),
      definition('/a', {status: 304}),
      definition('/a', {response: 'v2'}),
      part('0-1', 'ab'),
      part('2-3', 'cd'),
    ];
    const {proxy} = await imported({'a.json': fixture}, ['a.json', '--scope', 'test']);
    proxy.scope('test');
    const cached = [AT, {headers: {'If-None-Match': '"1"'}}];
    assert.deepEqual(await answers(proxy, [AT], cached, cached), ['200 v1', '304 ', '200 v2']);
    const ranges = ['2-', '0-1', '-2', '0-2'].map(range => [
      'http://api.test/file',
      {headers: {Range: `bytes=${range}`}},
    ]);
    assert.deepEqual(
      (await answers(proxy, ...ranges)).map(text => text.slice(0, 6)),
      ['206 cd', '206 ab', '206 cd', '501 No'],
    );
  });

  it('takes a filtered value for a declared secret, and a filtered header for any caller', async () => {
    const cassette = rubyCassette(
      [{uri: `${AT}?api_key=<KEY>`}, 'hello <KEY><B>'],
      [{uri: AT}, 'who?', 401],
      [{uri: AT}, 'you'],
    );
    const {proxy} = await imported({'a.json': cassette}, ['a.json', '--scope', 'test'], {
      secrets: {KEY: 'dummy-key'},
    });
    proxy.scope('test');
    const got = await answers(
      proxy,
      [`${AT}?api_key=dummy-key`],
      [AT],
      [AT, {headers: {Authorization: 'Bearer any'}}],
    );
    assert.deepEqual(got, ['200 hello dummy-key<B>', '401 who?', '200 you']);
  });

  it("reads Polly's text as UTF-8, and skips an upload that it did not keep, naming the file", async () => {
    const ofPolly = {_id: 'a', _order: 0};
    const text = entry(
      {headers: pairs({'Content-Type': 'text/plain; charset=iso-8859-1'}), content: {text: 'café'}},
      {},
      ofPolly,
    );
    const upload = entry({}, {method: 'POST', headers: pairs({'Content-Type': 'image/png'})}, ofPolly);
    const {proxy, stderr} = await imported(
      {'in/a.har': har(text), 'in/b.har': har(upload), 'in/empty.json': []},
      ['in'],
    );
    assert.deepEqual((await send(proxy, URL)).body, Buffer.from('café'));
    assert.deepEqual(stderr.match(/skipped.*/g), [
      `skipped 1: its request body was not saved (in ${path.join('in', 'b.har')})`,
    ]);
  });
});

describe('hcp import of cassettes', () => {
  describe("gives nock's answers in their order, whatever the headers that it did not keep", () => {
    const rawHeaders = {Vary: 'Accept, Authorization', ETag: '"v2"'};
    const files = {
      'a.json': [
        definition('/a', {status: 401, response: 'who?', rawHeaders}),
        definition('/a', {response: 'first', rawHeaders}),
        definition('/a', {method: 'PUT', response: 'saved', rawHeaders}),
        definition('/a', {response: 'second', rawHeaders}),
      ],
    };
    const headers = {Accept: 'application/json', Authorization: 'Bearer made-up-token-0123456789'};
    const put = {method: 'PUT', headers: {...headers, 'If-Match': '"v1"'}};

    for (const mode of ['replay', 'auto'])
      it(`in ${mode} mode`, async () => {
        const upstream = {hosts: {'api.test': '127.0.0.1:1'}};
        const {proxy} = await imported(files, ['a.json', '--scope-per-file'], {mode, upstream});
        proxy.scope('a');
        const got = await answers(proxy, [AT], [AT, {headers}], [AT, put], [AT, {headers}]);
        assert.deepEqual(got, ['401 who?', '200 first', '200 saved', '200 second']);
        assert.deepEqual(proxy.report().warnings, []);
      });

    it('until a recording takes their place', async () => {
      const backend = await startBackend((req, res) =>
        res.writeHead(req.headers.authorization ? 200 : 401).end('live'),
      );
      const upstream = {hosts: {'api.test': `127.0.0.1:${backend.port}`}};
      const run = async proxy => {
        proxy.scope('a');
        const got = await answers(proxy, [AT], [AT, {headers}], [AT, put], [AT, {headers}]);
        await proxy.stop();
        return [...got, ...proxy.report().warnings];
      };
      const {proxy} = await imported(files, ['a.json', '--scope-per-file'], {mode: 'auto', ttl: 0, upstream});
      const live = ['401 live', '200 live', '200 live', '200 live'];
      assert.deepEqual(await run(proxy), live);
      await backend.stop();
      assert.deepEqual(await run(await startProxy({cachePath: proxy.cachePath, mode: 'replay'})), live);
    });
  });

  it("reads Ruby VCR's YAML, with its own tag and encodings, and skips a failed connection", async () => {
    const {proxy, stderr} = await imported({'any.name': RUBY}, ['any.name']);
    const made = await send(proxy, AT, post('application/json', '{ "n": 1 }'));
    assert.deepEqual([made.status, made.headers['x-count'], made.body], [201, '1e5', BYTES]);
    assert.deepEqual((await send(proxy, `${AT}/latin`)).body, Buffer.from([0xe9]));
    assert.match(stderr, /skipped 1: it has no final answer \(status 0\)/);
  });

  for (const args of [[], ['--scope', 'test']])
    it(`keeps the order and the trailers of go-vcr, which has no dates ${args.join(' ')}`, async () => {
      const {proxy, cwd} = await imported({'a.yaml': GO}, ['a.yaml', ...args]);
      proxy.scope(args[1]);
      const first = await send(proxy, AT);
      assert.deepEqual([first.text, first.headers['content-encoding']], ['pending', undefined]);
      assert.deepEqual(
        readHar(snapshotFiles(cwd)[0]).log.entries[0].response._trailers,
        pairs({'X-Sum': '7'}),
      );
      assert.deepEqual(await answers(proxy, [AT]), ['200 done']);
    });

  it("reads vcrpy's old form for httpx, and skips a body that is a Python object", async () => {
    const {proxy, stderr} = await imported({'a.yaml': VCRPY}, ['a.yaml']);
    assert.deepEqual(await answers(proxy, [AT]), ['200 decoded']);
    assert.match(stderr, /skipped 1: its request body was not saved/);
  });

  it('reads each form of body that nock writes, for clients with headers that it did not keep', async () => {
    const zipped = gzipSync('zipped').toString('hex');
    const json = {'content-type': 'application/json'};
    const definitions = [
      definition('/list', {response: ['ab', 'cd'], rawHeaders: json}),
      definition('/quoted', {response: '12', rawHeaders: json}),
      definition('/zip', {
        response: [zipped.slice(0, 8), zipped.slice(8)],
        rawHeaders: ['Content-Encoding', 'gzip'],
      }),
      definition('/png', {response: BYTES.toString('hex'), responseIsBinary: true}),
      definition('/a', {method: 'post', body: {b: 1, a: 2}, response: 'json'}),
      definition('/a', {method: 'post', body: 'b=1&a=2', response: 'form'}),
    ];
    const {proxy} = await imported({'a.json': definitions}, ['a.json']);
    const as = {headers: {Authorization: 'Bearer dummy'}};
    const gets = ['list', 'quoted', 'zip'].map(name => [`http://api.test/${name}`, as]);
    assert.deepEqual(await answers(proxy, ...gets), ['200 ["ab","cd"]', '200 "12"', '200 zipped']);
    assert.deepEqual((await send(proxy, 'http://api.test/png')).body, BYTES);
    assert.deepEqual(
      await answers(
        proxy,
        [AT, post('application/json', '{"a":2,"b":1}')],
        [AT, post('application/x-www-form-urlencoded', 'b=1&a=2')],
      ),
      ['200 json', '200 form'],
    );
  });

  it('takes a folder, with a scope for each file, and says what else lies there', async () => {
    const says = response => [definition('/a', {response})];
    const files = {'old/one.json': says('one'), 'old/deep/one.json': says('deep'), 'old/data.json': {a: 1}};
    const {proxy, stderr} = await imported(files, ['old', '--scope-per-file']);
    assert.match(stderr, /imported 2 entries[^]*skipped 1: it is a file of no known recorder/);
    for (const [scope, expected] of [
      ['one', '200 one'],
      ['deep/one', '200 deep'],
    ]) {
      proxy.scope(scope);
      assert.deepEqual(await answers(proxy, [AT]), [expected]);
    }
    const twice = await imported(files, ['old/one.json', 'old/deep/one.json', '--scope-per-file']);
    assert.match(twice.stderr, /two files would share the scope one/);
  });

  it('writes nothing if a cassette in the folder is damaged', async () => {
    const {code, stderr, cwd} = await imported({'old/a.yaml': GO, 'old/b.yaml': 'interactions:\n- [\n'}, [
      'old',
    ]);
    assert.deepEqual([code, snapshotFiles(cwd)], [1, []]);
    assert.match(stderr, /b\.yaml: it is not valid YAML, at line \d/);
  });
});

describe('hcp import of a HAR', () => {
  const importing = (...entries) => imported({'in.har': har(...entries)});

  it('skips an entry of which nothing says that it was empty', async () => {
    const {proxy, stderr} = await importing(
      entry({content: {}, headers: []}, {url: `${AT}/unsaved`}),
      entry({content: {size: 0}, headers: []}, {url: `${AT}/unsaved`}),
      entry({content: {size: 0}, headers: pairs({Server: 'a'})}, {url: AT}),
    );
    assert.match(stderr, /skipped 2: its response body was not saved/);
    assert.deepEqual(await answers(proxy, [AT]), ['200 ']);
  });

  it('decodes bare hex only where the size says so', async () => {
    const text = BYTES.toString('hex');
    const {proxy} = await importing(
      entry({content: {text, size: BYTES.length, mimeType: 'image/png'}}, {url: AT}),
      entry({content: {text, size: text.length}}, {url: `${AT}/digest`}),
    );
    assert.deepEqual((await send(proxy, AT)).body, BYTES);
    assert.equal((await send(proxy, `${AT}/digest`)).text, text);
  });

  it('answers a client without a cache from a 304 that has the body', async () => {
    const condition = {'If-None-Match': '"1"'};
    const {proxy} = await importing(
      entry({status: 304, headers: pairs({ETag: '"1"'})}, {url: AT, headers: pairs(condition)}),
    );
    assert.deepEqual(await answers(proxy, [AT], [AT, {headers: condition}]), ['200 hello', '304 ']);
  });

  it('rebuilds a multipart body from whole parts only', async () => {
    const upload = (url, file) =>
      entry(
        {},
        {
          url,
          method: 'POST',
          postData: {
            mimeType: 'multipart/form-data',
            params: [
              {name: 'a', value: 'é'},
              {name: 'f', fileName: 'f.txt', ...file},
            ],
          },
        },
      );
    const {proxy, stderr} = await importing(
      upload(AT, {contentType: 'text/plain', value: 'text'}),
      upload(`${AT}/none`, {contentType: 'text/plain'}),
      upload(`${AT}/image`, {contentType: 'image/png', value: 'PNG'}),
    );
    assert.match(stderr, /skipped 2: a part of its multipart body was not saved whole/);
    const form = new FormData();
    form.append('a', 'é');
    form.append('f', new Blob(['text'], {type: 'text/plain'}), 'f.txt');
    const sent = new Response(form);
    const init = post(sent.headers.get('content-type'), Buffer.from(await sent.arrayBuffer()));
    assert.deepEqual(await answers(proxy, [AT, init]), ['200 hello']);
  });
});
