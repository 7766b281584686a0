const assert = require('node:assert/strict');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {tempFolder} = require('../support/files');

const CONFIG = {
  rootDir: path.join(__dirname, 'programs'),
  testEnvironment: require.resolve('jest-environment-jsdom'),
  transform: {},
  watchman: false,
};
const HEADERS = {
  'Content-Type': 'application/json',
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Headers': 'content-type',
};

describe("Jest's jsdom", () => {
  for (const tls of [false, true]) {
    it(`records and replays over ${tls ? 'HTTPS' : 'HTTP'}`, async () => {
      const answer = ({url}, res) =>
        res
          .writeHead(200, HEADERS)
          .end(JSON.stringify({path: url, filler: url === '/large' && 'x '.repeat(2e6)}));
      const {url, upstream, stop} = await startBackend(answer, {tls});
      const options = {cachePath: tempFolder(), caPath: tempFolder(), upstream, loopback: true};
      for (const mode of ['auto', 'replay']) {
        const {code, stderr} = await launch(
          process.execPath,
          [require.resolve('jest/bin/jest'), '--config', JSON.stringify(CONFIG), 'jsdom.spec'],
          {env: {INPUT: JSON.stringify({url, options}), HCP_MODE: mode}},
        ).ended;
        assert.equal(code, 0, stderr);
        await stop();
      }
    });
  }
});
