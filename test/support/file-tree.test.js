const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {filesBelow, foldersBetween, walkFiles} = require('../../dist/support/file-tree');
const {folderWith} = require('./cli');
const {failing} = require('./fs-faults');

describe('the tree walker', () => {
  it('finds files at any depth, apart from hidden ones', () => {
    const root = folderWith({a: '', 'b/c/d': '', '.e': '', '.f/g': ''});
    assert.deepEqual(filesBelow(root).sort(), [path.join(root, 'a'), path.join(root, 'b/c/d')]);
    assert.deepEqual(filesBelow(path.join(root, 'absent')), []);
    assert.deepEqual(foldersBetween(root, path.join(root, 'b/c/d')), [
      path.join(root, 'b/c'),
      path.join(root, 'b'),
    ]);
  });

  it('follows links when asked to, but not in circles', () => {
    const [root, other] = [folderWith({a: ''}), folderWith({'b/c': ''})];
    fs.symlinkSync(other, path.join(root, 'out'), 'junction');
    fs.symlinkSync(root, path.join(other, 'b/back'), 'junction');
    assert.deepEqual(walkFiles(root, {followsLinks: true}), [
      {file: path.join(root, 'a'), isBehindLink: false},
      {file: path.join(root, 'out/b/c'), isBehindLink: true},
    ]);
    assert.ok(!filesBelow(root).includes(path.join(root, 'out/b/c')));
  });

  it('passes over a folder that it cannot read, unless it is strict', () => {
    const root = folderWith({a: '', 'closed/b': ''});
    failing('readdirSync', 'EACCES', {applies: folder => String(folder).endsWith('closed')});
    assert.deepEqual(filesBelow(root), [path.join(root, 'a')]);
    assert.throws(() => walkFiles(root, {isStrict: true}), {code: 'EACCES'});
  });
});
