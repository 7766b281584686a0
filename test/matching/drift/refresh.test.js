const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const fs = require('node:fs');
const {startBackend} = require('../../support/backend');
const {snapshotFiles} = require('../../support/files');
const {send, startProxy} = require('../../support/proxy');
const {backdate, onlyEntry, onlySnapshot} = require('../../support/snapshots');

const json =
  (body, status = 200, headers = {}) =>
  res =>
    res
      .writeHead(status, {'Content-Type': 'application/json', 'X-Request-Id': randomUUID(), ...headers})
      .end(typeof body === 'string' ? body : JSON.stringify(body));

/** Records `first`, lets it expire, and asks again while the backend gives `second`. */
async function refresh(first, second, options, request) {
  let answer = first;
  const backend = await startBackend((_req, res) => answer(res));
  const recorder = await startProxy();
  await send(recorder, backend.url, request);
  await recorder.stop();
  backdate(recorder, 2 * 864e5);
  const before = fs.readFileSync(onlySnapshot(recorder));
  answer = second;
  const proxy = await startProxy({cachePath: recorder.cachePath, ...options});
  const response = await send(proxy, backend.url, request);
  const drift = proxy.report().drift.map(({kind, path, change}) => `${kind} ${path}: ${change}`);
  return {backend, proxy, response, drift, isUntouched: before.equals(fs.readFileSync(onlySnapshot(proxy)))};
}

describe('refreshing an expired snapshot', () => {
  it('leaves the file alone if only volatile headers differ, and remembers the check', async () => {
    const volatile = n => ({'X-RateLimit-Remaining': n, ETag: `"${n}"`, 'CF-Ray': n, 'Set-Cookie': `t=${n}`});
    const {backend, proxy, drift, isUntouched} = await refresh(
      json({a: 1}, 200, volatile(1)),
      json({a: 1}, 200, volatile(2)),
    );
    assert.deepEqual([isUntouched, drift, proxy.report().refreshed], [true, [], 1]);
    await send(await startProxy({cachePath: proxy.cachePath}), backend.url);
    assert.equal(backend.requests.length, 2);
  });

  it('leaves the file alone if only a token is new, and gives the client the new one', async () => {
    const {response, isUntouched} = await refresh(
      json({access_token: 'first-token-123'}),
      json({access_token: 'second-token-456'}),
    );
    assert.deepEqual([isUntouched, response.text], [true, '{"access_token":"second-token-456"}']);
  });

  const failures = {
    'answers 429': json({}, 429),
    'answers 500': json({}, 500),
    resets: res => res.destroy(),
    'times out': () => {},
    'breaks off in the body': res =>
      res.writeHead(200, {'Content-Length': 9}).write('{', () => res.destroy()),
  };
  for (const [what, failure] of Object.entries(failures)) {
    it(`serves and keeps the old answer if the backend ${what}`, async () => {
      const {proxy, response, isUntouched} = await refresh(json({a: 1}), failure, {timeout: 300});
      assert.deepEqual(
        [response.status, response.text, isUntouched, proxy.report().stale],
        [200, '{"a":1}', true, 1],
      );
      assert.match(proxy.report().warnings[0], /Served the expired snapshot/);
    });
  }

  it('keeps a success in record mode too, while the client gets the failure', async () => {
    const {response, isUntouched} = await refresh(json({a: 1}), json({}, 503), {mode: 'record'});
    assert.deepEqual([response.status, isUntouched], [503, true]);
  });
});

describe('drift', () => {
  const cases = [
    [{a: 1, b: 2}, {a: 1}, ['breaking b: removed']],
    [{user: {id: 1}}, {user: {id: '1'}}, ['breaking user.id: number, now string']],
    [{a: [{id: 1}, {id: 2}]}, {a: [{}, {}]}, ['breaking a[*].id: removed']],
    [{a: []}, {a: {}}, ['breaking a: list, now object']],
    [{a: 1}, {a: 1, b: {c: 2}}, ['additive b: added']],
    [{a: [{n: 1}]}, {a: [{n: 2}]}, ['value a[0].n: 1, now 2']],
    [{a: [{n: 1}]}, {a: []}, ['value a: 1 item, now 0']],
    [{a: []}, {a: [{n: 1}]}, ['value a: 0 items, now 1']],
    [{a: {n: 1}}, {a: null}, ['value a: {"n":1}, now null']],
    [{a: null}, {a: 'x'}, ['value a: null, now "x"']],
    [[{n: 1}, {n: 2, note: 'x'}], [{n: 1}], ['value body: 2 items, now 1']],
    ['{"n":9007199254740993}', '{"n":9007199254740992}', ['value n: 9007199254740993, now 9007199254740992']],
    ['\ufeff{"a":1}', '<p>', ['breaking body: JSON, now not JSON']],
    ['{"a":1}', '{"a":1,"a":2}', ['value body: 7 bytes, now 13']],
    ['{"a":1}\n', '{"a":1}\n{"a":2}\n', ['value body: 1 item, now 2']],
    ['{"a":1}', '<html>', ['breaking body: JSON, now not JSON']],
  ];
  for (const [was, now, expected] of cases) {
    it(expected[0], async () => {
      const {drift, isUntouched} = await refresh(json(was), json(now));
      assert.deepEqual([drift, isUntouched], [expected, false]);
    });
  }

  it('is breaking for another status or media type', async () => {
    const {proxy, drift} = await refresh(json({}), json('gone', 404, {'Content-Type': 'text/plain'}));
    assert.deepEqual(drift, [
      'breaking status: 200, now 404',
      'breaking media type: application/json, now text/plain',
    ]);
    assert.equal(onlyEntry(proxy).response.status, 404);
  });

  it('reads JSON in another charset', async () => {
    const latin1 = text => res =>
      res.setHeader('Content-Type', 'application/json; charset=iso-8859-1').end(Buffer.from(text, 'latin1'));
    const {drift} = await refresh(latin1('{"a":"é","b":1}'), latin1('{"a":"é"}'));
    assert.deepEqual(drift, ['breaking b: removed']);
  });

  it('counts the length and the ETag of a HEAD, which has no body to show a change', async () => {
    const file = (length, tag) => res => res.writeHead(200, {'Content-Length': length, ETag: tag}).end();
    const {drift, isUntouched} = await refresh(file(5, '"a"'), file(6, '"b"'), {}, {method: 'HEAD'});
    assert.deepEqual(
      [drift, isUntouched],
      [['value header content-length: 5, now 6', 'value header etag: "a", now "b"'], false],
    );
  });

  it('leaves out an ignored header that is named with capitals', async () => {
    const answer = n => json({}, 200, {'x-shard': n, 'X-GitHub-Pod': n});
    const {drift} = await refresh(answer(1), answer(2), {drift: {ignore: ['X-Shard', 'X-GitHub-Pod']}});
    assert.deepEqual(drift, []);
  });

  it('leaves out ignored paths and headers', async () => {
    const answer = n => json({items: [{at: n}]}, 200, {'X-Shard': n});
    assert.equal((await refresh(answer(1), answer(2))).drift.length, 2);
    const {drift, isUntouched} = await refresh(answer(1), answer(2), {drift: {ignore: ['**.at', 'x-shard']}});
    assert.deepEqual([drift, isUntouched], [[], true]);
  });

  it('in verify mode is reported for fresh snapshots too, and nothing is written', async () => {
    const {backend, proxy, response, drift, isUntouched} = await refresh(json({a: 1}), json({}), {
      mode: 'verify',
      ttl: Infinity,
    });
    assert.deepEqual([response.text, drift, isUntouched], ['{}', ['breaking a: removed'], true]);
    await send(proxy, `${backend.url}/new`);
    assert.match(proxy.report().warnings[0], /\/new has no snapshot to verify/);
    assert.equal(snapshotFiles(proxy.cachePath).length, 1);
  });
});
