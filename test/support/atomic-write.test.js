const assert = require('node:assert/strict');
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const {text} = require('node:stream/consumers');
const {createAtomically, writeAtomically} = require('../../dist/support/atomic-write');
const {afterTest} = require('./cleanup');
const {filesIn, tempFolder} = require('./files');
const {failing} = require('./fs-faults');

const newFile = () => path.join(tempFolder(), 'file');

function assertAlone(file, content) {
  assert.equal(fs.readFileSync(file, 'utf8'), content);
  assert.deepEqual(filesIn(path.dirname(file)), [file]);
}

describe('an atomic write', () => {
  for (const code of ['EPERM', 'EBUSY', 'EACCES']) {
    it(`tries a rename again after ${code}`, () => {
      const file = newFile();
      writeAtomically(file, 'old');
      const fault = failing('renameSync', code, {times: 3});
      writeAtomically(file, 'new');
      assert.equal(fault.count, 3);
      assertAlone(file, 'new');
    });
  }

  for (const [code, isRetried] of Object.entries({EPERM: true, ENOSPC: false})) {
    it(`gives up on a lasting ${code}, and leaves the old file`, () => {
      const file = newFile();
      writeAtomically(file, 'old');
      const fault = failing('renameSync', code);
      assert.throws(() => writeAtomically(file, 'new'), {code});
      assert.equal(fault.count > 1, isRetried);
      assertAlone(file, 'old');
    });
  }

  for (const hasLinks of [true, false]) {
    it(`creates a file only once, ${hasLinks ? 'with' : 'without'} hard links`, () => {
      const file = newFile();
      if (!hasLinks) failing('linkSync', 'ENOTSUP');
      for (const content of ['first', 'second']) createAtomically(file, content);
      assertAlone(file, 'first');
    });
  }

  it('takes over the lock of a process that died while creating the file', () => {
    const file = newFile();
    failing('linkSync', 'EPERM');
    fs.writeFileSync(`${file}.lock`, '');
    fs.utimesSync(`${file}.lock`, 0, 0);
    createAtomically(file, 'made');
    assertAlone(file, 'made');
  });

  it('gives racing processes one CA on a disk without hard links', async () => {
    const caPath = tempFolder();
    // The slow rename holds the door open for the others.
    const script = `const {renameSync} = fs;
      fs.linkSync = () => { throw Object.assign(new Error('no links'), {code: 'EPERM'}); };
      fs.renameSync = (from, to) => {
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
        renameSync(from, to);
      };
      const {HttpCachingProxy} = require(${JSON.stringify(require.resolve('../..'))});
      process.once('message', ([cachePath, caPath]) => {
        process.stdout.write(new HttpCachingProxy({cachePath, caPath}).ca.cert);
        process.disconnect();
      });
      process.send('ready');`;
    const children = Array.from({length: 4}, () =>
      spawn(process.execPath, ['-e', script], {stdio: ['ignore', 'pipe', 'inherit', 'ipc']}),
    );
    afterTest(() => children.forEach(child => child.kill()));
    await Promise.all(children.map(child => once(child, 'message')));
    for (const child of children) child.send([tempFolder(), caPath]);
    const certificates = await Promise.all(children.map(child => text(child.stdout)));
    assert.deepEqual([...new Set(certificates)], [fs.readFileSync(path.join(caPath, 'hcp-ca.pem'), 'utf8')]);
    assert.deepEqual(fs.readdirSync(caPath).sort(), ['hcp-ca-private.pem', 'hcp-ca.pem']);
  });
});
