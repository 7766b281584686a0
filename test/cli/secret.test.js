const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {fetching, hcp} = require('../support/cli');
const {tempFolder} = require('../support/files');
const {assertNoLeak} = require('../support/leaks');

const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
const UNDECLARED = 'u40Jc66NbvE2Hs82NbqZx5Wc7Vd1Mp9R';

describe('hcp run --secret', () => {
  it('keeps the value out of files, misses, errors and debug output, and replays with a dummy', async () => {
    const backend = await startBackend((req, res) => res.end('hello'));
    const cwd = tempFolder();
    const run = (key, mode, path) =>
      hcp(
        [
          'run',
          '--loopback',
          '--secret',
          'KEY',
          '--mode',
          mode,
          ...fetching(`${backend.url}/${key}/${path}?api_key=${UNDECLARED}`),
        ],
        {cwd, env: {KEY: key, DEBUG: 'hcp:*'}},
      );
    const recorded = await run(KEY, 'auto', 'a');
    await backend.stop();
    const results = [
      recorded,
      await run('dummy', 'replay', 'a'),
      await run(KEY, 'replay', 'b'),
      await run(KEY, 'auto', 'b'),
    ];
    assert.deepEqual(
      results.map(({stdout}) => stdout.slice(0, 3)),
      ['200', '200', '501', '502'],
    );
    assert.match(recorded.stderr, /hcp:proxy.*__secret_KEY__/);
    assertNoLeak([KEY, UNDECLARED], cwd, ...results);
  });

  it('refuses what is not the name of a variable, without repeating it', async () => {
    const {code, stderr} = await hcp(['run', '--secret', KEY, ...fetching()]);
    assert.equal(code, 2);
    assert.match(stderr, /--secret takes the name of a variable/);
    assert.ok(!stderr.includes(KEY));
  });
});
