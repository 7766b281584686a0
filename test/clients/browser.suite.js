const assert = require('node:assert/strict');
const {folderWith, hcp} = require('../support/cli');
const {requireCommand} = require('./support/tools');

/** What is printed as Chromium opens https://shop.test/. `rule` answers every request, so none goes anywhere. */
async function browseWith(rule) {
  const own = ['browser', '--browser', requireCommand('chromium'), '--mode', 'replay', '--rule', 'rule.js'];
  const flags = [
    '--headless',
    '--disable-gpu',
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    '--dump-dom',
  ];
  const cwd = folderWith({'rule.js': rule});
  return (await hcp([...own, '--', ...flags, 'https://shop.test/'], {cwd})).stdout;
}

describe('hcp browser', () => {
  it('opens Chromium through the proxy, trusting it', async () => {
    const stdout = await browseWith(
      "module.exports = {request: ({url}) => ({headers: {'Content-Type': 'text/html'}, body: `<p>${url}`})}",
    );
    assert.match(stdout, /<p>https:\/\/shop.test\/<\/p>/);
  });

  it("keeps Chromium's own requests from the proxy, which would record them", async () => {
    // The page is slow, so that the browser has time for them.
    const stdout = await browseWith(`module.exports = {async request({host}) {
      console.log('host', host);
      await require('node:timers/promises').setTimeout(4000);
      return {body: 'page'};
    }}`);
    assert.deepEqual(new Set(stdout.match(/^host .*/gm)), new Set(['host shop.test']));
  });
});
