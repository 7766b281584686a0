const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {fetching, folderWith, hcp, nodeScript} = require('../support/cli');
const {snapshotFiles} = require('../support/files');

const PACKAGE = JSON.stringify(path.join(__dirname, '../..'));
const KEY = 'plain-words-as-a-key';

/** Calls through the proxy of `hcp run`, then through two of its own, and prints what the inspector has. */
const PROGRAM = `(async () => {
  const {HttpCachingProxy} = require(${PACKAGE});
  await (await fetch('http://api.test/outer', {headers: {'X-Hcp-Scope': 'by header'}})).text();
  for (const [mode, page] of [['auto', 1], ['replay', 2]]) {
    const secrets = {KEY: '${KEY}'};
    const proxy = new HttpCachingProxy({...require('./hcp.config.json'), cachePath: 'own', mode, secrets, logError: false});
    await proxy.start();
    proxy.intercept();
    await proxy.withScope('own', async () => (await fetch('http://api.test/${KEY}?page=' + page)).text());
    await proxy.stop();
  }
  const api = route => fetch(process.env.HCP_INSPECTOR.replace('/?', '/api/' + route + '&'));
  const {value} = await (await api('rows?')).body.getReader().read();
  const rows = JSON.parse(Buffer.from(value).toString().slice('data: '.length));
  const details = await Promise.all(rows.map(async ({id}) => (await api('exchange?id=' + id)).json()));
  process.stdout.write(JSON.stringify({rows, details}), () => process.exit());
})()`;

async function newProject() {
  const backend = await startBackend((req, res) => res.end(`saw ${req.url}`));
  return folderWith({'hcp.config.json': {upstream: {hosts: {'api.test': `127.0.0.1:${backend.port}`}}}});
}

describe('hcp run', () => {
  it('shows with --ui its own traffic and that of the proxies that its command starts, by scope', async () => {
    const {code, stdout, stderr} = await hcp(['run', '--ui', ...nodeScript(PROGRAM)], {
      cwd: await newProject(),
    });
    assert.equal(code, 0, stderr);
    assert.match(stderr, /inspector at http:\/\/127.0.0.1:\d+\/\?token=/);
    const {rows, details} = JSON.parse(stdout);
    assert.deepEqual(
      rows.map(({url, scope, outcome, status}) => [url, scope, outcome, status]),
      [
        ['http://api.test/outer', 'by header', 'recorded', 200],
        ['http://api.test/__secret_KEY__?page=1', 'own', 'recorded', 200],
        ['http://api.test/__secret_KEY__?page=2', 'own', 'miss', 501],
      ],
    );
    assert.equal(details[1].response.text, 'saw /__secret_KEY__?page=1');
    assert.match(details[2].miss.differences.join(), /page: .*1.*2/);
    assert.ok(!stdout.includes(KEY));
  });

  it('fails on a damaged snapshot, though its command passes', async () => {
    const cwd = await newProject();
    await hcp(['run', ...fetching('http://api.test/a')], {cwd});
    fs.writeFileSync(snapshotFiles(path.join(cwd, 'snapshots'))[0], '{"log":');
    const {code, stderr} = await hcp(['run', '--mode', 'replay', ...fetching('http://api.test/a')], {cwd});
    assert.equal(code, 1);
    assert.match(stderr, /GET-a-\w+\.har/);
  });
});
