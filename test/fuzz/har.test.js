const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const zlib = require('node:zlib');
const {importHar} = require('../../dist/cli/commands/import');
const {CliError} = require('../../dist/cli/errors');
const {readSnapshotFile} = require('../../dist/store/snapshot-file');
const {folderWith} = require('../support/cli');
const {readHar, snapshotFiles} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {send, startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {assertValidSnapshots} = require('../support/snapshots');
const {assertClear, cases, mangled, stderrOf} = require('./support');

const TOKEN = 'made-up-Zk81Qw7Lp0Xc4Vb6Nm2As9Df3Gh5Jt';
const pairs = headers => Object.entries(headers).map(([name, value]) => ({name, value}));

/** What tools write, as `[request, response, more]`. */
const FORMS = [
  [{}, {}],
  [{method: 'HEAD'}, {headers: pairs({'Content-Length': '5'}), content: {}}],
  [{queryString: pairs({q: 'a b'})}, {status: 302, headers: pairs({Location: '/b'}), content: {size: 9}}],
  [{method: 'POST', postData: {mimeType: 'application/json', text: '{"a":1}'}}, {status: 201}],
  [{method: 'PUT', postData: {mimeType: 'application/x-www-form-urlencoded', params: pairs({a: '1'})}}, {}],
  [{method: 'DELETE'}, {status: 204, content: {}}],
  [{headers: pairs({'If-None-Match': '"1"'})}, {status: 304, content: {}}],
  [{headers: pairs({Range: 'bytes=0-4'})}, {status: 206, headers: pairs({'Content-Range': 'bytes 0-4/9'})}],
  [
    {headers: pairs({'Accept-Encoding': 'gzip'})},
    {
      headers: pairs({'Content-Encoding': 'gzip', Vary: 'Accept-Encoding'}),
      content: {text: zlib.gzipSync('hello').toString('base64'), encoding: 'base64'},
    },
  ],
  [{}, {content: {text: '["68656c","6c6f"]', _isBinary: true}}],
  [{}, {content: {size: 5, _file: 'body.txt'}}],
  [{}, {headers: pairs({'Content-Type': 'text/plain; charset=latin1'}), _trailers: pairs({Sum: '1'})}],
  [{}, {content: {text: 'hello', _chunks: '2@0 3@1', _charset: 'latin1'}}],
  [{}, {status: 101}, {_webSocketMessages: [{type: 'receive', time: 1, opcode: 1, data: 'hi'}]}],
];

const VALUES = [
  [undefined, null, true, 0, -1, 1.5, 99, 101, 204, 304, 1000, 1e308, '', ' ', '200', 'x'.repeat(300)],
  [[], [null], [['a']], ['http://api.test/'], {}, {toString: 1}, {name: 'a'}, {length: 1}],
  ['a\r\nb: c', '\0', '\ud800', 'voilà ☃', '%', '__proto__', '../x', '/', '*', '[', '["zz"]', '=', '9@9'],
  ['CONNECT', 'get', 'HEAD', 'OPTIONS', 'base64', 'hex', 'gzip', 'br', 'chunked', 'utf-16', 'close'],
  ['http://', 'http://[', 'https://u:p@api.test:99999/', 'wss://api.test/ ü?#', 'http://api.test\\x'],
  ['+275760-09-13T00:00:00.000Z', '-000001-01-01T00:00:00Z', '0'],
].flat();
const HEADERS = [
  ['Content-Length', 'Content-Encoding', 'Content-Type', 'Transfer-Encoding', 'Trailer', 'Vary', 'Host'],
  ['Connection', 'Upgrade', 'Range', 'Content-MD5', 'Set-Cookie', 'x-hcp-error', ':path', 'a b'],
].flat();
const FIELDS = [
  '_url',
  '_file',
  '_digest',
  '_encoded',
  '_chunks',
  '_charset',
  '_webSocketCloses',
  'encoding',
];

function entryOf([request, response, more], index) {
  const headers = [...(request.headers ?? []), {name: 'Authorization', value: `Bearer ${TOKEN}`}];
  return structuredClone({
    startedDateTime: '2020-01-02T03:04:05Z',
    timings: {wait: 1, receive: 1},
    request: {method: 'GET', url: `http://api.test/${index}`, httpVersion: 'HTTP/1.1', ...request, headers},
    response: {status: 200, statusText: 'OK', headers: [], content: {size: 5, text: 'hello'}, ...response},
    ...more,
  });
}

const objectsIn = item =>
  item instanceof Object && item.value !== `Bearer ${TOKEN}`
    ? [item, ...Object.values(item).flatMap(objectsIn)]
    : [];

function mutate({below, pick}, entry) {
  const value = structuredClone(pick(VALUES));
  const headers = pick([entry.request, entry.response])?.headers;
  if (below(3) === 0 && Array.isArray(headers)) return void headers.push({name: pick(HEADERS), value});
  const object = pick(objectsIn(entry));
  object[(below(6) > 0 && pick(Object.keys(object))) || pick(FIELDS)] = value;
}

/** Imports a file in this process. `told` is what the command printed, and `failure` what it ended with. */
async function importing(content) {
  const folder = folderWith({'in.har': content, 'body.txt': 'hello'});
  const cachePath = path.join(folder, 'snapshots');
  let failure;
  const told = await stderrOf(() =>
    importHar([path.join(folder, 'in.har')], {dir: cachePath}).catch(error => (failure = error)),
  );
  if (failure && !(failure instanceof CliError)) throw failure;
  for (const line of [...told.split('\n'), failure?.message ?? '']) assertClear(line);
  return {cachePath, told, failure};
}

/** Sends each stored request as a client would have, and expects the stored answer. */
async function assertReplays(cachePath) {
  const proxy = await startProxy({cachePath, mode: 'replay'});
  for (const file of snapshotFiles(cachePath)) {
    const [{request, response, conversation}] = readSnapshotFile(file).entries;
    if (conversation) continue;
    const headers = request.headers.clone().delete('trailer').set('Content-Length', request.body.length);
    if (!headers.has('host')) headers.set('Host', new URL(request.url).host);
    const about = JSON.stringify(readHar(file).log.entries);
    const answer = await send(proxy, request.url, {...request, headers: headers.raw}).catch(error =>
      assert.fail(`${error.message}: ${about}`),
    );
    assert.deepEqual([answer.status, answer.headers['x-hcp-error']], [response.status, undefined], about);
    const decoders = {gzip: zlib.gunzipSync, br: zlib.brotliDecompressSync};
    const codings = answer.body.length > 0 && !response.encoded ? answer.headers['content-encoding'] : '';
    const body = (codings?.match(/gzip|br/g) ?? []).reduceRight(
      (bytes, name) => decoders[name](bytes),
      answer.body,
    );
    assert.deepEqual(body, response.body, about);
  }
  await proxy.stop();
}

describe('hcp import, for mutated files', () => {
  it('skips an entry with a reason, or stores one that is valid, redacted and replays', async () => {
    const random = seeded(1);
    for (const _ of cases(3)) {
      const entries = Array.from({length: 100}, (_, index) => entryOf(random.pick(FORMS), index));
      for (const entry of entries) for (let left = random.below(3); left >= 0; left--) mutate(random, entry);
      const {cachePath, told, failure} = await importing({log: {entries}});
      assert.equal(failure, undefined);
      const counts = [...told.matchAll(/^hcp: (?:imported|skipped) (\d+)/gm)].map(match => Number(match[1]));
      assert.equal(
        counts.reduce((sum, count) => sum + count),
        entries.length,
      );
      await assertValidSnapshots({cachePath});
      assertNoLeak([TOKEN], cachePath, told);
      await assertReplays(cachePath);
    }
  });

  it('refuses a mangled file in one line and writes nothing, or imports what replays', async () => {
    const random = seeded(2);
    const splinters = [
      ...'"\\,:{}[]\n\0'.split(''),
      'null',
      '1e999',
      '\n<<<<<<< ours\n',
      Buffer.from([0xff]),
    ];
    for (const index of cases(120)) {
      const text = JSON.stringify({log: {_formatVersion: 1, entries: [entryOf(random.pick(FORMS), index)]}});
      const bytes = Buffer.from(random.pick(['', '\ufeff']) + text, random.pick(['utf8', 'utf8', 'utf16le']));
      const {cachePath, failure} = await importing(mangled(random, bytes, splinters));
      if (failure) assert.equal(fs.existsSync(cachePath), false, failure.message);
      else await assertReplays(cachePath);
    }
  });
});
