const assert = require('node:assert/strict');
const path = require('node:path');
const {assignment} = require('../../dist/cli/shell');
const {batchInvocation} = require('../../dist/cli/windows');
const {folderWith} = require('../support/cli');

describe('commands for Windows', () => {
  const folder = () => folderWith({npm: '', 'npm.cmd': '', 'git.exe': '', 'git.cmd': ''});

  it('starts a .cmd shim through cmd.exe, with its arguments escaped for both readings', () => {
    const bin = folder();
    const {command, args} = batchInvocation('npm', ['a&b', 'x"y', 'c:\\'], {
      PATH: `${folderWith({})};${bin}`,
    });
    const escaped = String.raw`^^^"a^^^&b^^^" ^^^"x\^^^"y^^^" ^^^"c:\\^^^"`;
    assert.equal(command, 'cmd.exe');
    assert.deepEqual(args, ['/d', '/s', '/c', `"${path.join(bin, 'npm.cmd')} ${escaped}"`]);
  });

  it('leaves programs and unknown commands to spawn', () => {
    assert.equal(batchInvocation('git', [], {PATH: folder()}), undefined);
    assert.equal(batchInvocation('gone', [], {PATH: folder()}), undefined);
  });

  it('refuses a line break, at which cmd.exe would cut the command', () => {
    assert.throws(() => batchInvocation('npm.cmd', ['a\nb'], {PATH: folder()}), /line break/);
  });

  it('sets variables the PowerShell way', () => {
    assert.equal(assignment('CA', "C:\\O'Neil $x", 'win32'), "$env:CA = 'C:\\O''Neil $x'");
  });
});
