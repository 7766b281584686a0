const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const path = require('node:path');
const zlib = require('node:zlib');
const {recordedProject, sendJson} = require('../support/project');
const {newPage} = require('./support/browser');
const {requireCommand} = require('./support/tools');

describe('snapshots in other tools', () => {
  it('git stays clean after a quiet refresh, and shows one changed field as one line', async () => {
    const user = {id: 1, name: 'old', tags: ['a']};
    const {run, cwd} = await recordedProject((_req, res) => sendJson(res, user), ['/user']);
    const git = (...args) =>
      execFileSync(
        requireCommand('git'),
        ['-c', 'user.name=test', '-c', 'user.email=test@example.test', ...args],
        {cwd, encoding: 'utf8'},
      );
    git('init', '-q');
    assert.equal((await run(['git-setup'])).code, 0);
    git('add', '.');
    git('commit', '-qm', 'Record');
    await run(['expire']);
    await run(['refresh']);
    assert.equal(git('status', '--porcelain'), '');
    user.name = 'newer';
    await run(['refresh']);
    assert.deepEqual(git('diff').match(/^[+-](?![+-]{2} ).*/gm), [
      '-  "name": "old",',
      '+  "name": "newer",',
    ]);
  });

  it("Playwright's routeFromHAR replays an export", async () => {
    const page = `<title>Café</title><output></output><script>
      fetch('/api', {method: 'POST', body: 'hi'}).then(r => r.text()).then(text => document.querySelector('output').append(text))</script>`;
    const headers = {'Content-Type': 'text/html; charset=iso-8859-1', 'Content-Encoding': 'gzip'};
    const site = (req, res) =>
      req.url === '/'
        ? res.writeHead(200, headers).end(zlib.gzipSync(Buffer.from(page, 'latin1')))
        : res.end(`${req.body}!`);
    const {run, cwd, backend} = await recordedProject(site, ['/', ['/api', {method: 'POST', body: 'hi'}]]);
    await backend.stop();
    await run(['export', 'all.har']);
    const tab = await newPage();
    await tab.routeFromHAR(path.join(cwd, 'all.har'));
    await tab.goto(backend.url);
    assert.deepEqual(
      [await tab.title(), await tab.locator('output:not(:empty)').textContent()],
      ['Café', 'hi!'],
    );
  });
});
