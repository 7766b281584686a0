const assert = require('node:assert/strict');
const {folderWith, hcp} = require('../support/cli');
const {requireCommand} = require('./support/tools');

describe('hcp browser', () => {
  it("keeps Chromium's own requests from the proxy, which would record them", async () => {
    // The page is slow, so that the browser has time for them.
    const cwd = folderWith({
      'rule.js': `module.exports = {async request({host}) {
        console.log('host', host);
        await require('node:timers/promises').setTimeout(4000);
        return {body: 'page'};
      }}`,
    });
    const own = ['browser', '--browser', requireCommand('chromium'), '--mode', 'replay', '--rule', 'rule.js'];
    const flags = [
      '--headless',
      '--disable-gpu',
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      '--dump-dom',
    ];
    const {stdout} = await hcp([...own, '--', ...flags, 'https://shop.test/'], {cwd});
    assert.deepEqual(new Set(stdout.match(/^host .*/gm)), new Set(['host shop.test']));
  });
});
