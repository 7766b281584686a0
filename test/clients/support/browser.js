const {chromium} = require('playwright-core');
const {afterTest} = require('../../support/cleanup');
const {requireCommand} = require('./tools');

/** For Playwright. No name resolves, so Chromium's own requests go nowhere. */
const launchOptions = () => ({
  executablePath: requireCommand('chromium'),
  args: [
    '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
    '--disable-background-networking',
    '--disable-gpu',
  ],
});

async function newPage(options) {
  const browser = await chromium.launch(launchOptions());
  afterTest(() => browser.close());
  return browser.newPage(options);
}

module.exports = {launchOptions, newPage};
