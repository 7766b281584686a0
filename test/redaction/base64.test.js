const assert = require('node:assert/strict');
const fs = require('node:fs');
const {filesIn} = require('../support/files');
const {bearer, post, startRecording} = require('./support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const DUMMY = 'dummy-of-other-length';
const MIB = 1024 * 1024;

/** The base64 of `length` bytes with `value` at each of `places`. */
function run(value, length, places, encode = bytes => bytes.toString('base64')) {
  const ends = [...places, length];
  const filler = ends.map((end, i) => Buffer.alloc(end - (ends[i - 1] ?? 0), 'filler ?>~ '));
  return encode(Buffer.concat(filler.flatMap((part, i) => (i > 0 ? [Buffer.from(value), part] : [part]))));
}

describe('secrets within a run of base64', function () {
  this.timeout(60_000);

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

  it('puts it back in a run that stops within a group of four, or lies within another run', async () => {
    const runs = ['', 'a', 'ab'].map(before => Buffer.from(`${before}${KEY} and more`).toString('base64'));
    const cut = runs.flatMap(text => [1, 2, 3, 4].map(count => `${text.slice(0, 32 + count)}\\/`));
    const body = [...cut, ...runs.map(text => btoa(`${KEY} ${text}`))].join(' ');
    const session = await startRecording((_req, res) => res.end(body), {secrets: {KEY}});
    await session.ask('/');
    await session.replay([KEY]);
    assert.equal((await session.ask('/')).text, body);
  });

  it('takes a declared secret and a found credential out of the same run', async () => {
    const token = 'tk4Hs82NbqZx5Wc7Vd1Mp9Ry3Lf6Gj0A';
    for (const text of [`${KEY} and ${token}`, `${token} and ${KEY}`]) {
      const body = Buffer.from(text).toString('base64');
      const session = await startRecording((_req, res) => res.end(body), {secrets: {KEY}});
      await session.ask('/', bearer(token));
      await session.replay([KEY, token]);
      assert.equal((await session.ask('/', bearer(token))).text, body);
    }
  });
});
