const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {bearer} = require('../redaction/support');
const {startBackend} = require('../support/backend');
const {readHar, snapshotFiles, tempFolder} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');
const {send, startProxy} = require('../support/proxy');

const TITLE = 'the checkout page/shows the total with tax/for a customer from abroad';
const HOST = `${'a-long-bucket-name.'.repeat(3)}storage.example.test`;
const PATH = `/${'segment/'.repeat(10)}`;

/** `run` sends requests in a scope and gives the answers. The backend stands as the upstream proxy, for any host. */
async function startAnyHost(answer = (req, count) => String(count)) {
  const backend = await startBackend((req, res) => res.end(answer(req, backend.requests.length)));
  const cachePath = tempFolder();
  async function run(scope, requests, options) {
    const proxy = await startProxy({cachePath, upstream: {proxy: backend.url}, ...options});
    proxy.scope(scope);
    const texts = [];
    for (const request of requests) texts.push((await send(proxy, ...[request].flat())).text);
    await proxy.stop();
    return texts;
  }
  const names = () => snapshotFiles(cachePath).map(file => path.relative(cachePath, file));
  return {cachePath, run, names};
}

describe('long scopes, hosts and paths', () => {
  it('stay within 160 characters, each in a file of its own', async () => {
    const {run, names} = await startAnyHost();
    const hosts = ['api.test', 'eu-west-1.api.example.test:8443', `${HOST}:65535`, `${HOST}2`, HOST];
    const urls = hosts.flatMap(host => ['/', `${PATH}1`, `${PATH}2`].map(end => `http://${host}${end}`));
    const scopes = ['', TITLE, 'A long title '.repeat(20), `!/${'A'.repeat(50)}/${'B'.repeat(27)}`];
    for (const scope of scopes) {
      const recorded = await run(scope, urls);
      assert.deepEqual(await run(scope, urls, {mode: 'replay'}), recorded);
    }
    assert.equal(names().length, scopes.length * urls.length);
    assert.equal(Math.max(...names().map(name => name.length)), 160);
  });

  it('keep their whole name up to exactly 160', async () => {
    const {run, names} = await startAnyHost();
    const host = `${'h'.repeat(35)}.test`;
    for (const length of [41, 42]) await run('s'.repeat(length), [`http://${host}/${'p'.repeat(99)}`]);
    assert.deepEqual(
      names().map(name => name.replace(/-\w{12}\.har$/, '')),
      [
        path.join('s'.repeat(41), host, `GET-${'p'.repeat(56)}`),
        path.join('s'.repeat(42), host, `GET-${'p'.repeat(54)}-`),
      ],
    );
  });

  it('are found and refreshed under the uncut name of the first release', async () => {
    const {cachePath, run, names} = await startAnyHost();
    const url = `http://${HOST}${PATH}`;
    await run(TITLE, [url]);
    const [cut] = snapshotFiles(cachePath);
    const old = path.join(cachePath, TITLE, HOST, `GET${'-segment'.repeat(7)}${cut.slice(-17)}`);
    fs.mkdirSync(path.dirname(old));
    fs.renameSync(cut, old);
    assert.ok(names()[0].length > 200);
    assert.deepEqual(await run(TITLE, [url], {mode: 'replay'}), ['1']);
    for (const options of [{ttl: 0}, {mode: 'record'}]) {
      const [text] = await run(TITLE, [url], options);
      assert.deepEqual(snapshotFiles(cachePath), [old]);
      assert.equal(readHar(old).log.entries[0].response.content.text, text);
    }
    assert.equal(readHar(old).log.entries[0].response.content.text, '3');
  });

  it('are found under new match options, and named by a miss', async () => {
    const {run, names} = await startAnyHost();
    const title = 'A long title '.repeat(20);
    const host = 'eu-west-1.api.example.test';
    await run(title, [`http://${host}:81${PATH}?t=1`]);
    await run(TITLE, [`http://${HOST}:81${PATH}?t=1`]);
    const options = {mode: 'replay', match: {ignorePort: true, ignoreQuery: ['t']}};
    assert.deepEqual(await run(title, [`http://${host}:8082${PATH}?t=2`], options), ['1']);
    assert.deepEqual(await run(TITLE, [`http://${HOST}:8082${PATH}?t=2`], options), ['2']);
    const [miss] = await run(TITLE, [`http://${HOST}:81${PATH}?t=2`], {mode: 'replay'});
    assert.ok(miss.includes(names()[1]), miss);
  });

  it('keep no late secret from the part that was cut off', async () => {
    const token = 'Zx81Qw7Lp0Vb42Nm9Kd3';
    const {cachePath, run} = await startAnyHost(() => 'ok');
    const host = `http://${'h'.repeat(40)}.test`;
    const requests = [
      [`${host}/${'p'.repeat(30)}/${token}`, {method: 'PUT'}],
      `${host}/after`,
      [`${host}/me`, bearer(token)],
    ];
    await run(TITLE, requests);
    assertNoLeak([token], cachePath);
    assert.equal(snapshotFiles(cachePath).length, 3);
  });
});
