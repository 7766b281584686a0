const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {editHar} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots, onlyEntry, onlySnapshot} = require('../support/snapshots');

let backend, proxy;

async function startBoth() {
  backend = await startBackend((req, res) => res.setHeader('Content-Type', 'text/plain').end('héllo'));
  proxy = await startProxy();
}

describe('a written HAR file', () => {
  beforeEach(startBoth);

  it('describes the exchange', async () => {
    const url = `${backend.url}/a?x=1&y=two%20words`;
    await send(proxy, url, {headers: {'X-Asked': 'yes'}});
    const {request, response, startedDateTime} = onlyEntry(proxy);
    assert.deepEqual([request.method, request.url, request.postData], ['GET', url, undefined]);
    assert.deepEqual(
      request.queryString.map(({name}) => name),
      ['x', 'y'],
    );
    assert.deepEqual(request.headers[1], {name: 'X-Asked', value: 'yes'});
    assert.deepEqual([response.status, response.statusText], [200, 'OK']);
    const {text, size, mimeType} = response.content;
    assert.deepEqual({text, size, mimeType}, {text: 'héllo', size: 6, mimeType: 'text/plain'});
    assert.ok(Math.abs(Date.now() - Date.parse(startedDateTime)) < 60_000);
  });

  for (const [name, type, body, encoding] of [
    ['a JSON object', 'application/json', '{ "id": 12345678901234567890, "é": 1.0 }'],
    ['a JSON array', 'application/json; charset=utf-8', '[1, 2]'],
    ['a form', 'application/x-www-form-urlencoded', 'a=1&b=%20+'],
    ['broken JSON', 'application/json', '{"a":', 'base64'],
    ['a JSON string', 'application/json', '"text"', 'base64'],
    ['JSON null', 'application/json', 'null', 'base64'],
    ['JSON after a byte-order mark', 'application/json', '\ufeff{}', 'base64'],
    ['binary', 'application/octet-stream', Buffer.of(0, 0xff, 0x80), 'base64'],
    ['binary over 256 KiB', 'image/png', Buffer.alloc(300_000, 0xff), 'base64'],
    ['Latin-1 text', 'text/plain; charset=iso-8859-1', Buffer.from('café', 'latin1'), 'base64'],
  ]) {
    it(`holds ${name} as a request body that other tools can send again`, async () => {
      const options = {method: 'POST', headers: {'Content-Type': type}, body};
      await send(proxy, backend.url, options);
      await assertValidSnapshots(proxy);
      const {postData, headers} = onlyEntry(proxy).request;
      assert.equal(postData.encoding, encoding);
      assert.ok(Buffer.from(postData.text, encoding).equals(Buffer.from(body)));
      assert.equal(headers.find(header => header.name === 'Content-Type').value, type);
      assert.equal((await send(await replayOf(proxy, backend), backend.url, options)).text, 'héllo');
    });
  }
});

describe('a HAR file changed by hand', () => {
  let file;
  beforeEach(async () => {
    await startBoth();
    await send(proxy, backend.url);
    file = onlySnapshot(proxy);
  });
  const editEntry = edit => editHar(file, log => edit(log.entries[0]));
  const editText = edit => fs.writeFileSync(file, edit(fs.readFileSync(file, 'utf8')));

  it('replays the new status, header and body, with the right length', async () => {
    editEntry(({response}) => {
      Object.assign(response, {status: 418, statusText: 'Teapot'});
      response.headers.push({name: 'X-Added', value: 'yes'});
      response.content.text = 'a longer body 🎉';
    });
    const {status, reason, headers, text} = await send(await replayOf(proxy, backend), backend.url);
    assert.deepEqual(
      [status, reason, headers['x-added'], headers['content-length'], text],
      [418, 'Teapot', 'yes', '18', 'a longer body 🎉'],
    );
  });

  it('survives an editor that adds a byte-order mark and CRLF', async () => {
    editText(text => `\ufeff${text.replaceAll('\n', '\r\n')}`);
    assert.equal((await send(await replayOf(proxy, backend), backend.url)).text, 'héllo');
  });

  const damages = {
    'a merge conflict': () => editText(text => `<<<<<<< HEAD\n${text}`),
    'no content': () => editText(() => ''),
    'JSON that is not HAR': () => editText(() => 'null'),
    'no response': () => editEntry(entry => delete entry.response),
    'an impossible status': () => editEntry(({response}) => (response.status = 42)),
    'a status that is not final': () => editEntry(({response}) => (response.status = 100)),
    'a line break in the reason': () => editEntry(({response}) => (response.statusText = 'a\nb')),
    'a line break in a header': () => editEntry(({response}) => (response.headers[0].value = 'a\r\nb: c')),
    'a space in a header name': () => editEntry(({response}) => (response.headers[0].name = 'a b')),
    'an object for a body': () => editEntry(({response}) => (response.content.text = {a: 1})),
    'text labelled base64': () => editEntry(({response}) => (response.content.encoding = 'base64')),
    'text outside its charset': () =>
      editEntry(({response}) => Object.assign(response.content, {_charset: 'latin1', text: '☃'})),
    'a date that is none': () => editEntry(entry => (entry.startedDateTime = 'yesterday')),
  };
  for (const [name, damage] of Object.entries(damages)) {
    it(`is named in the error, and left alone, when it has ${name}`, async () => {
      damage();
      const damaged = fs.readFileSync(file, 'utf8');
      const got = await send(await startProxy({cachePath: proxy.cachePath}), backend.url);
      assert.deepEqual([got.status, got.headers['x-hcp-error']], [500, 'snapshot']);
      assert.ok(got.text.includes(path.basename(file)), got.text);
      assert.equal(fs.readFileSync(file, 'utf8'), damaged);
    });
  }

  it('does not stop other requests when it is damaged', async () => {
    editText(() => '{');
    assert.equal((await send(proxy, `${backend.url}/other`)).text, 'héllo');
  });
});
