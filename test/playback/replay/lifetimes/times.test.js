const assert = require('node:assert/strict');
const {setTimeout: sleep} = require('node:timers/promises');
const {gunzipSync, gzipSync} = require('node:zlib');
const {timeOf} = require('../../../../dist/playback/replay/lifetimes/times');
const {runInNewProcess} = require('../../../support/replay');
const {text: readText} = require('node:stream/consumers');
const {DAY, HOUR, MINUTE, nowInSeconds, startOldRecording} = require('./support');

const httpDate = seconds => new Date(seconds * 1000).toUTCString();
const iso = seconds => new Date(seconds * 1000).toISOString();
const expiresOf = cookie => Date.parse(/expires=([^;]*)/i.exec(cookie)[1]) / 1000;

function assertLeft(at, lifetime) {
  const left = at - nowInSeconds();
  assert.ok(left <= lifetime && left > lifetime - MINUTE, `${left} s are left of ${lifetime}`);
}

/** What the backend said `age` seconds ago, and its replay now. */
async function recordAndReplay(age, handler, options) {
  const session = await startOldRecording(age, handler, options);
  const recorded = await session.ask('/');
  await session.replay();
  return {session, recorded, replayed: await session.ask('/')};
}

describe('lifetimes on replay', () => {
  for (const [text, dayLater] of [
    ['1700000000', '1700086400'],
    ['1700000000.25', '1700086400.25'],
    ['1700000000123', '1700086400123'],
    ['1.700000001E9', '1.700086401E9'],
    ['2023-12-31T22:13:20Z', '2024-01-01T22:13:20Z'],
    ['2023-12-31T22:13:20.1234567-05:30', '2024-01-01T22:13:20.1234567-05:30'],
    ['2023-12-31 22:13:20', '2024-01-01 22:13:20'],
    ['2023-12-31T22%3A13%3A20%2B01%3A00', '2024-01-01T22%3A13%3A20%2B01%3A00'],
    ['Sun, 31 Dec 2023 22:13:20 GMT', 'Mon, 01 Jan 2024 22:13:20 GMT'],
    ['Sunday, 31-Dec-23 22:13:20 GMT', 'Monday, 01-Jan-24 22:13:20 GMT'],
  ]) {
    it(`keeps the spelling of ${text}`, () => {
      assert.equal(timeOf(text).later(DAY), dayLater);
      assert.equal(Math.round(timeOf(dayLater).at - timeOf(text).at), DAY * 1000);
    });
  }

  it('takes neither a duration nor an impossible date for a time', () => {
    for (const text of ['3600', '0', '', 'never', '2023-13-45T00:00:00Z'])
      assert.equal(timeOf(text), undefined);
  });

  it('moves a lapsed cookie, and no deleted or lasting one', async () => {
    const {recorded, replayed} = await recordAndReplay(30 * DAY, (_req, res, then) =>
      res
        .setHeader('Set-Cookie', [
          `theme=dark; Expires=${httpDate(then + HOUR)}; Path=/`,
          `a=1; Expires=${httpDate(then + 365 * DAY)}`,
          `b=1; Expires=${httpDate(then)}`,
          `c=1; Expires=${httpDate(0)}`,
          `d=; Expires=${httpDate(then + 5)}`,
          `e=1; Max-Age=0; Expires=${httpDate(then + 5)}`,
        ])
        .end(),
    );
    const [moved, ...others] = replayed.headers['set-cookie'];
    assertLeft(expiresOf(moved), HOUR);
    assert.deepEqual(others, recorded.headers['set-cookie'].slice(1));
  });

  it('leaves a cookie dead that a backend with a fast clock ended', async () => {
    const {recorded, replayed} = await recordAndReplay(DAY, (_req, res, then) =>
      res
        .writeHead(200, {Date: httpDate(then + 90), 'Set-Cookie': `a=1; Expires=${httpDate(then + 90)}`})
        .end(),
    );
    assert.deepEqual(replayed.headers['set-cookie'], recorded.headers['set-cookie']);
  });

  it('moves what is about to lapse', async () => {
    const {replayed} = await recordAndReplay(HOUR - MINUTE, (_req, res, then) =>
      res.setHeader('Set-Cookie', `a=1; Expires=${httpDate(then + HOUR)}`).end(),
    );
    assertLeft(expiresOf(replayed.headers['set-cookie'][0]), HOUR);
  });

  it('moves again in a proxy that outlives what it replayed', async () => {
    const {session, replayed} = await recordAndReplay(DAY, (_req, res, then) =>
      res.setHeader('Set-Cookie', `a=1; Expires=${httpDate(then + 2)}`).end(),
    );
    const first = expiresOf(replayed.headers['set-cookie'][0]);
    while (nowInSeconds() < first) await sleep(100);
    assert.ok(expiresOf((await session.ask('/')).headers['set-cookie'][0]) > first);
  });

  it("moves the times beside a token, and not a record's", async () => {
    const {recorded, replayed} = await recordAndReplay(30 * DAY, (_req, res, then) => {
      const answer = {
        access_token: 'abcdef0123456789',
        expires_in: HOUR,
        expires_at: then + HOUR,
        expires_on: String(then + HOUR),
        expiry_date: (then + HOUR) * 1000,
        '.expires': httpDate(then + HOUR),
        expiresAt: iso(then + HOUR),
        not_before: then,
        refresh_token_expires_at: then + 90 * DAY,
        plan: {expires_at: then + HOUR},
        invitations: [{id: 1, token: 'x', expires_at: then + HOUR}],
      };
      res.end(JSON.stringify(answer, null, 1));
    });
    const [was, now] = [recorded, replayed].map(({text}) => JSON.parse(text));
    assertLeft(now.expires_at, HOUR);
    const at = now.expires_at;
    const moved = {
      expires_at: at,
      expires_on: String(at),
      expiry_date: at * 1000,
      '.expires': httpDate(at),
      expiresAt: iso(at),
      not_before: at - HOUR,
    };
    assert.equal(replayed.text, JSON.stringify({...was, ...moved, access_token: now.access_token}, null, 1));
  });

  it('moves the start of a token that has only a duration', async () => {
    const {replayed} = await recordAndReplay(DAY, (_req, res, then) =>
      res.end(JSON.stringify({access_token: 'abcdef0123456789', expires_in: HOUR, created_at: then})),
    );
    assertLeft(JSON.parse(replayed.text).created_at + HOUR, HOUR);
  });

  it("moves STS's Expiration, and a redirect's expires_at", async () => {
    const {replayed} = await recordAndReplay(DAY, (_req, res, then) =>
      res
        .writeHead(302, {
          'Content-Type': 'text/xml',
          Location: `/#access_token=abcdef0123456789&expires_at=${then + HOUR}`,
        })
        .end(
          `<Credentials>\n <SessionToken>abc123456789</SessionToken>\n <Expiration>${iso(then + HOUR)}</Expiration>\n</Credentials>`,
        ),
    );
    assertLeft(Date.parse(/<Expiration>(.*?)</.exec(replayed.text)[1]) / 1000, HOUR);
    assertLeft(Number(/expires_at=(\d+)/.exec(replayed.headers.location)[1]), HOUR);
  });

  it('moves a time in a body that is stored compressed', async () => {
    const {replayed} = await recordAndReplay(DAY, (_req, res, then) =>
      res
        .writeHead(200, {'Content-Type': 'application/json', 'Content-Encoding': 'gzip', 'Content-MD5': 'x'})
        .end(gzipSync(JSON.stringify({token: 'abc', expires_at: then + HOUR}))),
    );
    assertLeft(JSON.parse(gunzipSync(replayed.body)).expires_at, HOUR);
    assert.equal(replayed.headers['content-md5'], undefined);
  });

  it('loads nothing for an answer with nothing to move', async () => {
    const {session} = await recordAndReplay(DAY, (_req, res, then) => res.end(`{"expires_at":${then + 9}}`));
    const child = runInNewProcess(
      async (HttpCachingProxy, {cachePath, url}) => {
        const proxy = new HttpCachingProxy({cachePath, mode: 'replay'});
        await proxy.start();
        require('node:http').get(proxy.url, {path: url, headers: {host: new URL(url).host}}, async res => {
          const loaded = Object.keys(require.cache).filter(file => file.includes('lifetimes'));
          process.stdout.write(JSON.stringify([res.resume().statusCode, loaded]));
          await proxy.stop();
        });
      },
      {cachePath: session.cachePath, url: `${session.backend.url}/`},
    );
    assert.deepEqual(JSON.parse(await readText(child.stdout)), [200, []]);
  });
});

describe("timing: 'no-waits'", () => {
  for (const wait of ['120', httpDate(nowInSeconds() + HOUR)]) {
    it(`replays Retry-After as 0 where it was ${wait.length > 3 ? 'a date' : 'seconds'}`, async () => {
      const waits = {'retry-after': wait, 'retry-after-ms': '900', 'x-ms-retry-after-ms': '900'};
      const waitsOf = ({headers}) => Object.keys(waits).map(name => headers[name]);
      const {session, recorded, replayed} = await recordAndReplay(
        0,
        (_req, res) => res.writeHead(202, waits).end(),
        {timing: 'no-waits'},
      );
      assert.deepEqual(waitsOf(recorded), Object.values(waits));
      assert.deepEqual(waitsOf(replayed), ['0', '0', '0']);
      await session.replay({timing: 'instant'});
      assert.deepEqual(waitsOf(await session.ask('/')), Object.values(waits));
    });
  }
});
