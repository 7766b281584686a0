const path = require('node:path');
const {folderWith, hcp} = require('../support/cli');
const {startProxy} = require('../support/proxy');

const URL = 'https://api.test/a';
const pairs = headers => Object.entries(headers).map(([name, value]) => ({name, value}));
const entry = (response = {}, request = {}, more = {}) => ({
  startedDateTime: '2020-01-02T03:04:05.1234567+01:00',
  request: {method: 'GET', url: URL, httpVersion: 'junk', ...request},
  response: {status: 200, content: {text: 'hello'}, ...response},
  ...more,
});
const har = (...entries) => ({log: {version: '1.1', entries}});

async function imported(files, args = ['in.har'], options) {
  const cwd = folderWith(files);
  const result = await hcp(['import', ...args], {cwd});
  return {
    ...result,
    cwd,
    proxy: await startProxy({cachePath: path.join(cwd, 'snapshots'), mode: 'replay', ...options}),
  };
}

module.exports = {URL, pairs, entry, har, imported};
