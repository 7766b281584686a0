const assert = require('node:assert/strict');
const {bearer, startRecording} = require('./support');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';

describe('secrets within a run of base64', () => {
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
