const assert = require('node:assert/strict');
const fs = require('node:fs');
const {startBackend} = require('../support/backend');
const {hcp} = require('../support/cli');
const {readHar, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');

const INDENTED = {jsonBodies: 'indented'};

/** `again(body)` records another answer, and gives the lines that are new. */
async function record(body, options) {
  const backend = await startBackend((_req, res) => {
    res.sendDate = false;
    res.setHeader('Content-Type', 'application/json; charset=utf-8').end(body);
  });
  const proxy = await startProxy(options);
  await send(proxy, backend.url);
  const {cachePath} = proxy;
  const [file] = snapshotFiles(cachePath);
  const lines = () =>
    fs
      .readFileSync(file, 'utf8')
      .split('\n')
      .map(line => line.trim());
  async function again(next) {
    const before = lines();
    body = next;
    const recorder = await startProxy({cachePath, mode: 'record'});
    await send(recorder, backend.url);
    await recorder.stop();
    return lines().filter(line => !before.includes(line) && !line.startsWith('"startedDateTime"'));
  }
  const replay = async () => send(await replayOf(proxy, backend), backend.url);
  return {cachePath, file, lines, again, replay};
}

describe('a snapshot under review', () => {
  it('has a line for each header, and a refresh changes only its date and what differs', async () => {
    const {cachePath, lines, again} = await record('{"price":25}');
    assert.ok(lines().includes('{"name": "Content-Length", "value": "12"}'), lines().join('\n'));
    await assertValidSnapshots({cachePath});
    assert.deepEqual(await again('{"price":26}'), ['"text": "{\\"price\\":26}"']);
  });

  it('keeps the layout of a file with a line for every field', async () => {
    const {file, again} = await record('{"price":25}');
    fs.writeFileSync(file, `${JSON.stringify(readHar(file), null, 2)}\n`);
    assert.deepEqual(await again('{"price":26}'), ['"text": "{\\"price\\":26}"']);
  });
});

describe("jsonBodies: 'indented'", () => {
  const value = {a: [1, {b: 'é </x>'}, []], c: {}};
  const restorable = {
    compact: JSON.stringify(value),
    indented: `${JSON.stringify(value, null, 4)}\n`,
    "Python's": '{"a": [1, {"b": "\\u00e9, "}], "c": {}}',
    "PHP's": '["\\/a\\/\\u00e9"]',
    "Go's": '{"a":"\\u003cb\\u003e é"}\n',
  };
  const others = {
    'a long integer': '{"id":9007199254740993}',
    'a whole number with a point': '{"a":1.0}',
    'a repeated key': '{"a":1,"a":2}',
    'keys that JavaScript would sort': '{"2":1,"1":2}',
    'no JSON': '{"a":',
  };
  for (const [name, body] of Object.entries({...restorable, ...others})) {
    it(`replays the exact bytes of ${name}`, async () => {
      const {file, replay} = await record(body, INDENTED);
      assert.equal('_json' in readHar(file).log.entries[0].response.content, name in restorable);
      assert.equal((await replay()).text, body);
    });
  }

  it('shows one changed field as one line, and exports plain HAR', async () => {
    const {cachePath, again} = await record('{"name":"teapot","price":25}', INDENTED);
    assert.deepEqual(await again('{"name":"teapot","price":26}'), ['"price": 26']);
    const {stdout} = await hcp(['export', '-', '--dir', cachePath]);
    assert.equal(JSON.parse(stdout).log.entries[0].response.content.text, '{"name":"teapot","price":26}');
    assert.doesNotMatch(stdout, /_json/);
  });

  it('replays an edit, but for a number that it would round', async () => {
    const {file, replay} = await record('{"price":25}', INDENTED);
    const text = fs.readFileSync(file, 'utf8');
    fs.writeFileSync(file, text.replace('"price": 25', '"price": 1250, "new": true'));
    assert.equal((await replay()).text, '{"price":1250,"new":true}');
    fs.writeFileSync(file, text.replace('"price": 25', '"price": 9007199254740993'));
    assert.match((await replay()).text, /"_json" has a number with too many digits/);
  });
});
