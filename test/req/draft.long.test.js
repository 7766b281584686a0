const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const {setUp} = require('./support');

const FORM = 'Content-Type:application/x-www-form-urlencoded';

/** Writes a HAR file with one request, and returns the argument that replays it. */
function harWith(cwd, request) {
  fs.writeFileSync(path.join(cwd, 'in.har'), JSON.stringify({log: {entries: [{request}]}}));
  return 'har:in.har';
}

describe("req's requests", () => {
  it('keeps the Content-Encoding and the chunks that it is given', async () => {
    const {sent, at} = await setUp(undefined, {'a.gz': zlib.gzipSync('hello')});
    const args = [at, '@a.gz', 'Content-Encoding:gzip'];
    const {headers} = await sent([...args, 'Transfer-Encoding:chunked']);
    assert.deepEqual([headers['content-encoding'], headers['transfer-encoding']], ['gzip', 'chunked']);
    assert.equal((await sent([...args, '-Z'])).headers['content-encoding'], 'gzip, gzip');
  });

  it('writes a form in --charset, and loses no character', async () => {
    const {sent, refuses, at} = await setUp();
    assert.equal(String((await sent([at, FORM, '-h', 'latin1', 'a=é &'])).body), 'a=%E9%20%26');
    await refuses([at, '-h', 'latin1', 'a=☃'], /lacks a character/);
  });

  it('reads a field from a file as editors save it, and sends no garbled one', async () => {
    const {sent, refuses, at} = await setUp(undefined, {
      wide: Buffer.from('\ufeff{"a":"é"}', 'utf16le'),
      legacy: Buffer.from('café', 'latin1'),
      twice: '{"a":1,"a":2}',
    });
    assert.equal(String((await sent([at, 'f=@wide'])).body), '{"f":{"a":"é"}}');
    await refuses([at, 'f=@legacy'], /save it as UTF-8/, 66);
    await refuses([at, 'f=@twice'], /repeats a key/, 66);
  });

  it("takes netsleuth's other spellings", async () => {
    const {req, sent, at} = await setUp();
    assert.equal((await sent(['patch', `${at}/a?b=1`, 'a=1'])).method, 'PATCH');
    for (const args of [
      [at, '--har'],
      ['--har', '--quiet', at],
    ])
      assert.equal(JSON.parse((await req(args)).stdout).log.entries.length, 1);
    await req(['profiles', 'add', 'search', at]);
    assert.match((await req(['profiles'])).stdout, /^search\t/);
    assert.equal((await sent(['search', 'X-A:1'])).method, 'GET');
  });

  it('takes no method for a host, and no URL for a header', async () => {
    const {refuses, at, backend} = await setUp();
    await refuses(['post', 'a=1', '--bind', 'none'], /give a URL after the method/);
    await refuses(['GET', '--bind', 'none'], /give a URL/);
    await refuses([at, backend.url], /give one URL/);
    await refuses([at, '--host', 'a.test'], /give Host:NAME/);
    await refuses(['CONNECT', at], /no tunnel/);
    await refuses(['ftp://me:pass/word@a.test'], /^req: ftp:\/\/a.test is not/);
  });

  it('leaves out an unfilled field or cookie, and nothing else', async () => {
    const {sent, cwd, backend} = await setUp();
    const {body, headers} = await sent([
      harWith(cwd, {
        method: 'POST',
        url: backend.url,
        headers: ['a=1', 'b=__secret_NONE__', 'c=3'].map(value => ({name: 'Cookie', value})),
        postData: {text: '{"\\u00e9":"\\u4e2d 文","key":"__secret_NONE__"}'},
      }),
    ]);
    assert.deepEqual([JSON.parse(body), headers.cookie], [{é: '中 文'}, 'a=1; c=3']);
  });

  it('does not go to another resource for want of a secret in the path', async () => {
    const {sent, refuses, cwd, backend} = await setUp();
    const har = harWith(cwd, {method: 'DELETE', url: `${backend.url}/users/__secret_WHO__`});
    await refuses([har], /host or path needs the secret WHO/);
    assert.equal((await sent([har], {env: {WHO: 'a b'}})).url, '/users/a%20b');
  });

  it('fills a secret into the host, and keeps it out of the error', async () => {
    const {req, cwd, backend} = await setUp();
    await backend.stop();
    const har = harWith(cwd, {method: 'GET', url: `http://__secret_address__:${backend.port}/`});
    const {code, stderr} = await req([har], {env: {ADDRESS: '127.0.0.1'}});
    assert.equal(code, 1);
    assert.match(stderr, /ECONNREFUSED __secret_address__/);
    assert.doesNotMatch(stderr, /127\.0/);
  });
});

describe("req's profiles", () => {
  it('names what is wrong with the file, and leaves it as it is', async () => {
    const {refuses, cwd, backend} = await setUp();
    const withSetting = setting => JSON.stringify({profiles: {p: {host: backend.url, ...setting}}});
    for (const [text, args, pattern] of [
      [withSetting({insecure: 'false'}), ['p/'], /needs true or false as "insecure"/],
      [withSetting({headers: ['A: b']}), ['p/'], /as "headers"/],
      ['{\n"profiles": {},\n}', ['profile', 'ls'], /not valid JSON \(line 3\)/],
      ['{"profiles": [1]}', ['profile', 'add', 'p', backend.url], /an object as "profiles"/],
    ]) {
      fs.writeFileSync(path.join(cwd, '.sleuthrc'), text);
      await refuses(args, pattern, 66);
      assert.equal(fs.readFileSync(path.join(cwd, '.sleuthrc'), 'utf8'), text);
    }
  });

  it('refuses an option that it would not keep', async () => {
    const {refuses} = await setUp(undefined, {'.sleuthrc': ''});
    await refuses(['profile', 'add', 'p', '//a.test', '-s'], /does not take --secure/);
    await refuses(['profile', 'rm', 'p'], /the profiles are: \(none\)/);
  });

  it("keeps a number's digits in a header, and converts a payload to --charset", async () => {
    const {sent, cwd, backend} = await setUp();
    const profile = `{"host": "${backend.url}", "headers": {"X-Id": 9007199254740993}, "payloads": {"x": {"a": "é"}}}`;
    fs.writeFileSync(path.join(cwd, '.sleuthrc'), `{"profiles": {"p": ${profile}}}`);
    const {headers, body} = await sent(['p/', '+x', '-h', 'latin1']);
    assert.deepEqual([headers['x-id'], body.toString('latin1')], ['9007199254740993', '{"a":"é"}']);
  });
});
