const assert = require('node:assert/strict');
const {startBackend} = require('./support/backend');
const {fetching, folderWith, hcp} = require('./support/cli');

const KEY = 'made-up-key-4f9a1c7e2b';

describe('DEBUG=hcp:*', () => {
  it('says, room by room, why each request got its answer, and never a secret', async () => {
    const backend = await startBackend((req, res) => res.end('ok'), {tls: true, host: 'api.test'});
    const cwd = folderWith({'hcp.config.json': {upstream: backend.upstream}});
    const url = `${backend.url}/${KEY}`;
    const args = ['run', '--secret', 'KEY', '--cors', ...fetching(url, url)];
    const {stderr} = await hcp(args, {cwd, env: {KEY, DEBUG: 'hcp:*'}});

    const rooms = new Set(stderr.match(/(?<=hcp:)[a-z]+(?= )/g));
    const expected =
      'certificates cli dialects har intercept listeners matching pipeline playback proxy redaction rules store timeline upstream';
    assert.deepEqual(
      expected.split(' ').filter(room => !rooms.has(room)),
      [],
    );
    assert.deepEqual(stderr.match(/(?<=hcp:timeline .*__secret_KEY__, ).*/g), [
      'a read by caller 0: ask, as it has no snapshot',
      'a read by caller 0: replay, as it repeats a request that may be cached',
    ]);
    assert.ok(!stderr.includes(KEY));
  });
});
