const assert = require('node:assert/strict');
const {chromium} = require('playwright-core');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {tempFolder} = require('../support/files');
const {launchOptions} = require('./support/browser');
const {requireCommand} = require('./support/tools');

const REQ = require.resolve('../../dist/req/main.js');

describe('req with real software', () => {
  it('sends the cookies of a profile that Chromium wrote', async () => {
    const cookies = ['session=abc; Max-Age=999; HttpOnly', 'other=1; Max-Age=999; Path=/elsewhere'];
    const backend = await startBackend((req, res) =>
      res.writeHead(200, {'Set-Cookie': cookies, 'Content-Type': 'text/plain'}).end(req.headers.cookie),
    );
    const profile = tempFolder();
    const browser = await chromium.launchPersistentContext(profile, launchOptions());
    await (await browser.newPage()).goto(backend.url);
    await browser.close();
    const {stdout, stderr} = await launch(process.execPath, [REQ, '-C', backend.url], {
      env: {REQ_CHROME_DIR: profile},
    }).ended;
    assert.equal(stdout, 'session=abc', stderr);
  });

  it('shows a terminal coloured JSON, and no binary data or control codes', async () => {
    const bodies = {'/json': '{"n":9007199254740993}', '/text': 'a\x1b[2Jb', '/binary': '\0\x01\x02'};
    const backend = await startBackend((req, res) =>
      res.writeHead(200, {'Content-Type': `application${req.url}`}).end(bodies[req.url]),
    );
    const onTerminal = async target => {
      const command = `"${process.execPath}" "${REQ}" -q ${backend.url}${target}`;
      return (
        await launch(requireCommand('script', 'bsdutils'), ['-qec', command, '/dev/null'], {
          env: {FORCE_COLOR: '1'},
        }).ended
      ).stdout;
    };
    assert.equal(
      await onTerminal('/json'),
      '{\r\n  \x1b[36m"n"\x1b[0m: \x1b[33m9007199254740993\x1b[0m\r\n}\r\n',
    );
    assert.equal(await onTerminal('/text'), 'a\\x1b[2Jb\r\n');
    assert.match(await onTerminal('/binary'), /^req: 3 B of binary data not shown/);
  });
});
