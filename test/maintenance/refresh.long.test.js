const assert = require('node:assert/strict');
const fs = require('node:fs');
const {fetching} = require('../support/cli');
const {editHar, readHar, snapshotFiles} = require('../support/files');
const {recordedProject, sendJson} = require('../support/project');
const {send, startProxy} = require('../support/proxy');

async function changingProject(requests = ['/a', '/b']) {
  const answers = {'/a': {id: 1, name: 'x'}, '/b': {n: 1}};
  return {answers, ...(await recordedProject((req, res) => sendJson(res, answers[req.url]), requests))};
}

describe('hcp refresh', () => {
  it('rewrites only what changed, and with --touch the dates of the rest', async () => {
    const {answers, run, committed, cachePath} = await changingProject();
    const before = committed();
    assert.match((await run(['refresh'])).stderr, /2 unchanged, 0 changed/);
    assert.deepEqual(committed(), before);
    answers['/b'] = {n: 2};
    const {code, stdout} = await run(['refresh']);
    assert.equal(code, 0);
    assert.match(stdout, /^GET \S+\/b \(snapshots.*\n {2}value +n: 1, now 2\n$/);
    const [a, b] = snapshotFiles(cachePath);
    assert.equal(readHar(b).log.entries[0].response.content.text, '{"n":2}');
    const [old] = readHar(a).log.entries;
    await run(['refresh', '--touch', '/a']);
    const [touched] = readHar(a).log.entries;
    assert.ok(touched.startedDateTime > old.startedDateTime);
    assert.deepEqual({...touched, startedDateTime: ''}, {...old, startedDateTime: ''});
  });

  it('sends unsafe methods only when told to', async () => {
    const {backend, run} = await changingProject([['/a', {method: 'POST', body: 'hi'}]]);
    assert.match((await run(['refresh'])).stdout, /skipped +POST may change something; --all-methods/);
    assert.equal(backend.requests.length, 0);
    await run(['refresh', '--all-methods']);
    assert.deepEqual(
      backend.requests.map(({method, body}) => `${method} ${body}`),
      ['POST hi'],
    );
  });

  it('fills in declared secrets, and skips a request whose credential is lost', async () => {
    const bearer = token => ({headers: {Authorization: `Bearer ${token}`}});
    const requests = [
      ['/declared', bearer('old-key-123456')],
      ['/other', bearer('unknown-654321')],
    ];
    const {backend, run} = await recordedProject((_req, res) => res.end('ok'), requests, {
      secrets: {KEY: 'old-key-123456'},
    });
    assert.match(
      (await run(['refresh'])).stdout,
      /the secret KEY is not set[^]*its authorization was redacted/,
    );
    await run(['refresh', '--secret', 'KEY'], {KEY: 'new-key-789012'});
    assert.deepEqual(
      backend.requests.map(req => req.headers.authorization),
      ['Bearer new-key-789012'],
    );
  });

  it('does not store a new token that only its use had marked as secret', async () => {
    let token = 'first-token-123456';
    const requests = ['/login', ['/me', {headers: {Authorization: `Bearer ${token}`}}]];
    const {run, committed} = await recordedProject(
      (req, res) => sendJson(res, req.url === '/login' ? {token} : {}),
      requests,
    );
    const before = committed();
    token = 'second-token-654321';
    assert.match((await run(['refresh'])).stderr, /2 unchanged, 0 changed, 0 skipped/);
    assert.deepEqual(committed(), before);
  });

  for (const [command, fault, stall] of [
    ['refresh', 'the backend did not answer', () => {}],
    ['verify', 'no more of the body came', res => res.writeHead(200, {'Content-Length': 9}).write('half')],
    [
      'refresh',
      'the stream did not end',
      res => res.writeHead(200, {'Content-Type': 'text/event-stream'}).write('data: 1\n\n'),
    ],
  ]) {
    it(`gives up if ${fault}, says what to do, and keeps the snapshot`, async () => {
      let count = 0;
      const {run, cwd, committed} = await recordedProject(
        (_req, res) => (count++ === 0 ? res.end('ok') : stall(res)),
        ['/'],
      );
      const before = committed();
      fs.writeFileSync(`${cwd}/hcp.config.json`, '{"timeout": 1000}');
      const {code, stdout} = await run([command]);
      assert.match(stdout, new RegExp(`failed +${fault} within 1000 ms; .*"timeout"`));
      assert.deepEqual([code, committed()], [1, before]);
    });
  }

  it("does not send a write whose body LoopBack's proxy did not keep", async () => {
    const {run, backend, cachePath} = await changingProject([['/a', {method: 'POST'}]]);
    editHar(snapshotFiles(cachePath)[0], log => (log.entries[0]._anyBody = true));
    assert.match((await run(['refresh', '--all-methods'])).stdout, /skipped +LoopBack's proxy did not keep/);
    assert.equal(backend.requests.length, 0);
  });

  it('stores no secret that it cannot recognise, declared or handed out', async () => {
    let token = 'first-token-123456';
    const answers = {'/config': () => ({key: 'made-up-key-123456'}), '/login': () => ({tokens: [token]})};
    const {run, committed} = await recordedProject(
      (req, res) => sendJson(res, answers[req.url]?.() ?? {}),
      ['/config', '/login', ['/me', {headers: {Authorization: `Bearer ${token}`}}]],
      {secrets: {KEY: 'made-up-key-123456'}},
    );
    const before = committed();
    token = 'second-token-654321';
    const {stdout} = await run(['refresh']);
    assert.equal(stdout.match(/failed +the new answer may hold a secret/g).length, 1);
    assert.deepEqual(committed(), before);
  });

  it('keeps to --concurrency, and keeps snapshots whose backend fails', async () => {
    let [isDown, running, most] = [false, 0, 0];
    const handler = (_req, res) => {
      most = Math.max(most, ++running);
      setTimeout(() => running-- && res.writeHead(isDown ? 503 : 200).end(), 30);
    };
    const {run, committed} = await recordedProject(handler, ['/1', '/2', '/3', '/4', '/5', '/6']);
    const before = committed();
    isDown = true;
    const {code, stdout} = await run(['refresh', '--concurrency', '2']);
    assert.deepEqual([code, most, committed()], [1, 2, before]);
    assert.match(stdout, /failed +the backend answered 503/);
  });
});

describe('hcp verify', () => {
  it('fails on the drift that --fail-on names, in three formats, and changes nothing', async () => {
    const {answers, run, committed, backend} = await changingProject();
    const before = committed();
    answers['/b'] = {n: 1, extra: true};
    assert.equal((await run(['verify'])).code, 0);
    assert.equal((await run(['verify', '--fail-on', 'additive'])).code, 1);
    answers['/a'] = {id: '1', name: 'x'};
    const asJson = await run(['verify', '--json']);
    assert.equal(asJson.code, 1);
    assert.deepEqual(JSON.parse(asJson.stdout).results[0].drift, [
      {kind: 'breaking', path: 'id', change: 'number, now string'},
    ]);
    assert.match(
      (await run(['verify', '--markdown'])).stdout,
      /\| GET \S+\/a \| breaking \| id \| number, now string \|/,
    );
    assert.equal((await run(['verify', '--ignore', 'id'])).code, 0);
    const whole = await run(['run', '--mode', 'verify', '--loopback', ...fetching(`${backend.url}/a`)]);
    assert.equal(whole.code, 1);
    assert.match(whole.stderr, /drift: 1 breaking/);
    assert.deepEqual(committed(), before);
  }).timeout(60_000);

  it('shows no value that stands where the snapshot has a placeholder', async () => {
    const key = 'made-up-key-123456';
    const handler = (_req, res) => sendJson(res.setHeader('X-Issued', key), {list: [`for ${key}`]});
    const {run} = await recordedProject(handler, ['/'], {secrets: {KEY: key}});
    const {stdout} = await run(['verify']);
    assert.match(
      stdout,
      /list\[0\]: "for __secret_KEY__", now \(not shown.*\n.*x-issued: .* now \(not shown/,
    );
    assert.doesNotMatch(stdout, /made-up/);
  });

  it('fails if it had to skip everything, as with an empty secret in CI', async () => {
    const {run} = await recordedProject((_req, res) => res.end('ok'), ['/?key=old-key-123456'], {
      secrets: {KEY: 'old-key-123456'},
    });
    const {code, stderr} = await run(['verify', '--secret', 'KEY'], {KEY: ''});
    assert.match(stderr, /nothing was verified/);
    assert.equal(code, 1);
  });

  it('fails if the backend is unreachable, or there is nothing to verify', async () => {
    const {run, backend} = await changingProject();
    await backend.stop();
    assert.equal((await run(['verify'])).code, 1);
    assert.equal(
      (await run(['run', '--mode', 'verify', '--loopback', ...fetching(`${backend.url}/a`)])).code,
      1,
    );
    assert.match((await run(['verify', 'nothing'])).stderr, /no snapshot in snapshots matches nothing/);
  });
});

describe('hcp expire', () => {
  it('makes the next run fetch the matching snapshots once, whatever the ttl', async () => {
    const {run, backend, cachePath, committed} = await changingProject();
    const before = committed();
    assert.match((await run(['expire', '/a'])).stderr, /marked 1 snapshot/);
    assert.deepEqual(
      JSON.parse((await run(['ls', '--json'])).stdout).map(({expired}) => expired),
      [true, false],
    );
    const proxy = await startProxy({cachePath, ttl: Infinity});
    for (const path of ['/a', '/b', '/a']) await send(proxy, backend.url + path);
    assert.deepEqual([backend.requests.map(({url}) => url), committed()], [['/a'], before]);
  });
});

describe('a filter', () => {
  it("picks by the path or the name, not by the host's start or by chance in a hash", async () => {
    const {run, cachePath} = await changingProject(['/x', '/y']);
    const picked = async filter =>
      JSON.parse((await run(['ls', '--json', filter])).stdout).map(({url}) => url.at(-1));
    const [, hash] = /-(\w{12})\.har/.exec(snapshotFiles(cachePath)[0]);
    assert.deepEqual(await picked('/127'), []);
    assert.deepEqual(await picked(`${hash.slice(-2)}.h`), []);
    for (const filter of ['/x', 'GET-x', hash, `GET-x-${hash}.har`, 'http://*/x'])
      assert.deepEqual(await picked(filter), ['x'], filter);
  });
});
