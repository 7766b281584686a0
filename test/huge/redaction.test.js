const assert = require('node:assert/strict');
const fs = require('node:fs');
const {filesIn} = require('../support/files');
const {bearer, post, startRecording} = require('../redaction/support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const DUMMY = 'dummy-of-other-length';
const TOKEN = 'Zx81Qw7Lp0Vb42Nm9Kd3';
const MIB = 1024 * 1024;

/** The base64 of `length` bytes with `value` at each of `places`. */
function run(value, length, places, encode = bytes => bytes.toString('base64')) {
  const ends = [...places, length];
  const filler = ends.map((end, i) => Buffer.alloc(end - (ends[i - 1] ?? 0), 'filler ?>~ '));
  return encode(Buffer.concat(filler.flatMap((part, i) => (i > 0 ? [Buffer.from(value), part] : [part]))));
}

describe('secrets within a run of base64', function () {
  this.timeout(120_000);

  /** Runs of every alignment and style, each of them longer than the stretch that is looked at in one go. */
  const bodyWith = value =>
    Buffer.from(
      JSON.stringify([
        run(value, MIB, [10, 776_000]),
        run(value, MIB + 1, [11], bytes => bytes.toString('base64url')),
        run(value, MIB + 2, [12], bytes => encodeURIComponent(bytes.toString('base64'))),
        run(value, 2 * MIB, [1000, MIB, 2 * MIB]),
        ' '.repeat(2 * MIB),
      ]),
    );

  it('replays a body of over 8 MiB, with the secret or with a dummy', async () => {
    const session = await startRecording((req, res) => res.end(req.body), {secrets: {KEY}});
    await session.ask('/', post('text/plain', bodyWith(KEY)));
    for (const value of [KEY, DUMMY]) {
      await session.replay(value === KEY ? [KEY] : [], {secrets: {KEY: value}});
      const {status, body} = await session.ask('/', post('text/plain', bodyWith(value)));
      assert.equal(status, 200);
      assert.ok(body.equals(bodyWith(value)));
    }
  });

  it('masks it in a run too long for memory, wherever it stands, and puts it back', async () => {
    const places = Array.from({length: 160}, (_, i) => 48 * 1024 * (i + 1) - 21 * i - 30);
    const body = Buffer.from(run(KEY, 7.5 * MIB, places));
    const session = await startRecording((_req, res) => res.end(body), {secrets: {KEY}});
    await session.ask('/');
    await session.replay([KEY]);
    assert.ok((await session.ask('/')).body.equals(body));
    const [stored] = filesIn(`${session.proxy.cachePath}/.bodies`);
    assert.match(fs.readFileSync(stored, 'latin1'), /^[^=_]*=*$/, 'it is still one run of base64');
  });
});

describe('declared secrets', function () {
  this.timeout(120_000);

  it('finds values and names at every edge in a body of over 8 MiB', async () => {
    const body = Buffer.alloc(9 * MIB, ' ');
    for (let at = 65536, i = 0; at < body.length; at += 65536, i++) {
      if (i % 2) body.write(KEY, at - 10);
      else body.write(`"api_key":"named${i}Zx81Qw7Lp0"`, at - 5);
    }
    const session = await startRecording((req, res) => res.end(req.body), {secrets: {KEY}});
    await session.ask('/', post('text/plain', body));
    await session.replay([KEY, 'Zx81Qw7Lp0']);
    assert.ok((await session.ask('/', post('text/plain', body))).body.equals(body));
  });
});

describe('a value that is recognised late', function () {
  this.timeout(120_000);

  it('leaves the URL and headers around a body that is too large to read again', async () => {
    const video = Buffer.alloc(64 * MIB + 1);
    const session = await startRecording((req, res) =>
      req.url === '/me' ? res.end('me') : res.setHeader('X-Viewer', TOKEN).end(video),
    );
    await session.ask(`/video?t=${TOKEN}`);
    await session.ask('/me', bearer(TOKEN));
    await session.replay([TOKEN]);
    await session.ask('/me', bearer(TOKEN));
    assert.ok((await session.ask(`/video?t=${TOKEN}`)).body.equals(video));
  });
});
