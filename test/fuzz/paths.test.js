const assert = require('node:assert/strict');
const {hash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {hcp} = require('../support/cli');
const {editHar, snapshotFiles, tempFolder} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {seeded} = require('../support/random');
const {ask, latin1, message} = require('../support/wire');
const {cases} = require('./support');

const STEPS = [
  [
    '..',
    '..',
    '.',
    '...',
    '.. ',
    '%2e%2e',
    '%2E.',
    '%252e%252e',
    '..%2f',
    '%5c..',
    '..;',
    '。。',
    '．．',
    '~',
  ],
  ['.local', '.bodies', '.git', '.gitignore', '.GIT', 'git~1', 'C:', 'c:x', 'a::$DATA', '*', '<>|"', ''],
  [
    'con',
    'NUL',
    'aux.txt',
    'nul .txt',
    'com1',
    'lpt9.',
    'a',
    'A',
    'a.',
    '\0',
    '%00',
    'ü',
    '／',
    '\u202e',
    '😀',
  ],
  ['x'.repeat(300), 'é'.repeat(200)],
].flat();
const HOSTS = [
  '.',
  '..',
  '...',
  '.local',
  '.bodies',
  '.git',
  'con',
  'nul.test',
  'c',
  '[::1]',
  '%2e%2e',
  'a.',
];
const METHODS = ['GET', 'GET', 'POST', 'M-SEARCH'];

/** A `cachePath` so deep that any few steps up from it are still within `top`. */
function sandbox(seed) {
  const top = tempFolder();
  const cachePath = path.join(top, 'a/b/c/d/e/f/g/h', 'snapshots');
  const {below, pick} = seeded(seed);
  const name = () => {
    const steps = Array.from({length: 1 + below(4)}, () => pick(STEPS));
    return pick(['', '', '', '', `${top}/`, '\\\\?\\']) + steps.join(pick(['/', '/', '\\', '//', '.']));
  };
  const host = () =>
    pick([pick(HOSTS), pick(HOSTS), 'api.test', `.${pick(STEPS)}.`, `${pick(HOSTS)}${'.x'.repeat(39)}`]);
  return {top, cachePath, pick, name, url: () => `http://${host()}${pick(['', '', ':81'])}/${name()}`};
}

/** Nothing lies beside the way to `cachePath`, and all within it has a name that is safe on every system. */
function assertContained({top, cachePath}) {
  for (const found of fs.readdirSync(top, {recursive: true}).map(name => path.join(top, name))) {
    if (`${cachePath}${path.sep}`.startsWith(found + path.sep)) continue;
    assert.ok(found.startsWith(cachePath + path.sep), found);
    const steps = path.relative(cachePath, found).split(path.sep);
    if (/^\.(local|gitignore|gitattributes)$/.test(steps[0]) && !found.endsWith('.har')) continue;
    for (const step of steps) {
      assert.match(step, /^[\w~-][\w.~ -]{0,99}(?<![. ])$/, found);
      assert.doesNotMatch(step, /^(con|prn|aux|nul|com\d|lpt\d) *(\.|$)/i, found);
    }
  }
}

describe('files, for generated names', () => {
  it('records any host, path and scope within cachePath, and replays it from there', async () => {
    const box = sandbox(1);
    let count = 0;
    // It stands as the upstream proxy, so no host is looked up or dialled.
    const backend = await startBackend((_req, res) => res.end(String(++count)));
    const recorder = await startProxy({cachePath: box.cachePath, upstream: {proxy: backend.url}});
    const call = (proxy, {scope, line}) => {
      proxy.scope(scope);
      return ask(proxy, message([`${latin1(line)} HTTP/1.1`, 'Host:', 'Connection: close']));
    };
    const recorded = [];
    for (const i of cases(200)) {
      const request = {scope: box.pick(['', box.name()]), line: `${box.pick(METHODS)} ${box.url()}?${i}`};
      const {status, body} = await call(recorder, request);
      assert.ok(status === 200 || status === 400, `${status} ${body} for ${JSON.stringify(request)}`);
      if (status === 200) recorded.push({...request, body});
    }
    await Promise.all([recorder.stop(), backend.stop()]);
    assertContained(box);
    assert.ok(recorded.length > 50, `only ${recorded.length} were recorded`);
    assert.equal(snapshotFiles(box.cachePath).length, recorded.length);

    const replayer = await startProxy({cachePath: box.cachePath, mode: 'replay'});
    for (const request of recorded) assert.equal((await call(replayer, request)).body, request.body);
    await replayer.stop();
    assertContained(box);
  });

  it('imports any URL, method and scope within cachePath', async () => {
    const box = sandbox(2);
    const file = path.join(tempFolder(), 'in.har');
    for (const _ of cases(2)) {
      const entries = Array.from({length: 80}, () => ({
        request: {method: box.pick([...METHODS, '..', '.git', 'NUL', '*']), url: box.url()},
        response: {status: 200, content: {text: 'hello'}},
      }));
      fs.writeFileSync(file, JSON.stringify({log: {entries}}));
      const scope = `../${box.name().replaceAll('\0', '')}`;
      const {code, stderr} = await hcp(['import', file, '--dir', box.cachePath, '--scope', scope]);
      assert.equal(code, 0, stderr);
    }
    assertContained(box);
    assert.ok(snapshotFiles(box.cachePath).length > 20);
  });

  it("reads nothing outside cachePath for a snapshot's body", async () => {
    const box = sandbox(3);
    const outside = path.join(box.cachePath, '../private');
    const content = 'not for the client';
    const backend = await startBackend((_req, res) => res.end('hello'));
    const proxy = await startProxy({cachePath: box.cachePath, ttl: Infinity});
    await send(proxy, backend.url);
    await Promise.all([proxy.stop(), backend.stop()]);
    fs.writeFileSync(outside, content);

    const digest = hash('sha256', content, 'base64');
    const ways = [outside, ...[1, 2, 3, 4, 5, 6].map(count => `${'../'.repeat(count)}private`)];
    const references = ways.flatMap(way => [
      {_file: way},
      {_sha1: way},
      {_digest: way},
      {_digest: `sha256-${way}`},
      {_digest: `${way}-${digest}`},
      {_digest: `sha256-${digest} ${way}-${digest}`},
      {_digest: `sha256-${Buffer.from(way.padStart(32, '/').slice(-32)).toString('base64')}`},
      {_digest: {algorithm: way, digest, toString: way}},
    ]);
    const replayer = await startProxy({cachePath: box.cachePath, mode: 'replay'});
    for (const [i, reference] of references.entries()) {
      editHar(snapshotFiles(box.cachePath)[0], ({entries: [{response}]}) => {
        response.content = {size: content.length, mimeType: String(i), ...reference};
      });
      const {headers, text} = await send(replayer, backend.url);
      assert.equal(headers['x-hcp-error'], 'snapshot', JSON.stringify(reference));
      assert.ok(!text.includes(content));
    }
  });
});
