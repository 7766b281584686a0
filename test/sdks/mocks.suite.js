const assert = require('node:assert/strict');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {launch} = require('../support/cli');
const {snapshotFiles, tempFolder} = require('../support/files');

describe('with a mocking library in the process', () => {
  for (const library of ['msw', 'nock']) {
    for (const tls of [false, true]) {
      for (const mocksFirst of [false, true]) {
        it(`records and replays what ${library}, started ${mocksFirst ? 'first' : 'last'}, lets through over ${tls ? 'HTTPS' : 'HTTP'}`, async () => {
          const {url, upstream, stop} = await startBackend((req, res) => res.end(req.url), {tls});
          const cachePath = tempFolder();
          for (const mode of ['auto', 'replay']) {
            const input = {library, mocksFirst, url, options: {cachePath, upstream, mode, loopback: true}};
            const program = [require.resolve('./programs/with-mocks'), JSON.stringify(input)];
            const {stdout, stderr} = await launch(process.execPath, program).ended;
            assert.equal(stdout.trim(), JSON.stringify(['mock', 'mock', '/get', '/fetch', '/axios']), stderr);
            await stop();
          }
          const scopes = snapshotFiles(cachePath).map(
            file => path.relative(cachePath, file).split(path.sep)[0],
          );
          assert.deepEqual(scopes, ['axios', 'fetch', 'get']);
        });
      }
    }
  }
});
