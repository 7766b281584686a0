const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const path = require('node:path');

const home = path.resolve('/home/user');
const elsewhere = path.resolve('/elsewhere');

function stateFolderOn(platform, env) {
  const script = `const {stateFolder} = require(process.argv[1]);
    Object.defineProperty(process, 'platform', {value: '${platform}'});
    process.stdout.write(stateFolder());`;
  return execFileSync(
    process.execPath,
    ['-e', script, require.resolve('../../dist/certificates/state-folder')],
    {
      env: {HOME: home, USERPROFILE: home, ...env},
      encoding: 'utf8',
    },
  );
}

describe('stateFolder', () => {
  for (const [platform, env, parent] of [
    ['linux', {}, `${home}/.local/state`],
    ['linux', {XDG_STATE_HOME: 'relative'}, `${home}/.local/state`],
    ['darwin', {}, `${home}/Library/Application Support`],
    ['darwin', {XDG_STATE_HOME: elsewhere}, elsewhere],
    ['win32', {}, `${home}/AppData/Local`],
    ['win32', {LOCALAPPDATA: elsewhere}, elsewhere],
    ['win32', {LOCALAPPDATA: home, XDG_STATE_HOME: elsewhere}, elsewhere],
  ]) {
    it(`is in ${parent} on ${platform} with ${JSON.stringify(env)}`, () => {
      assert.equal(stateFolderOn(platform, env), path.join(parent, 'http-caching-proxy'));
    });
  }
});
