const assert = require('node:assert/strict');
const {version} = require('../../package.json');
const {hcp} = require('../support/cli');

describe('hcp', () => {
  it('prints its version', async () => {
    assert.deepEqual(await hcp(['--version']), {code: 0, signal: null, stdout: `${version}\n`, stderr: ''});
  });

  it('lists its commands and their flags', async () => {
    const {code, stdout} = await hcp(['--help']);
    assert.equal(code, 0);
    for (const command of ['run', 'start', 'ca']) assert.match(stdout, new RegExp(`^  ${command} `, 'm'));
    assert.match((await hcp(['run', '--help'])).stdout, /--dir <folder>/);
  });

  it('shows the help and fails when given no command', async () => {
    const {code, stderr} = await hcp([]);
    assert.equal(code, 2);
    assert.match(stderr, /^Usage: hcp/);
  });

  for (const [args, cause, env] of [
    [['strat'], /unknown command 'strat'.*start/],
    [['run'], /missing required argument 'command'/],
    [['run', '--', ''], /command to run is empty/],
    [['run', '--mod', 'replay', '--', 'node'], /unknown option '--mod'.*--mode/],
    [['start', 'now'], /too many arguments/],
    [['start', '--mode', 'replai'], /mode.*replay/],
    [['start', '--ttl', 'soon'], /ttl/],
    [['start', '--port', 'http'], /--port.*0 to 65535/],
    [['start', '--port', '70000'], /port/],
    [['start', '--dir', ''], /--dir/],
    [['start', '--target', 'api.test'], /target/],
    [['start'], /HCP_MODE/, {HCP_MODE: 'replai'}],
    [['ca', '--pem', '--spki'], /--pem.*--spki/],
  ]) {
    it(`explains ${JSON.stringify({args, env})} in one line`, async () => {
      const {code, stdout, stderr} = await hcp(args, {env});
      assert.deepEqual({code, stdout}, {code: 2, stdout: ''});
      assert.match(stderr, /^hcp: .*\n$/);
      assert.match(stderr, cause);
    });
  }
});
