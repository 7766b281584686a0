const assert = require('node:assert/strict');
const {spawn, spawnSync} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const {text} = require('node:stream/consumers');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {generateCa} = require('../../dist/certificates/generate');
const {stateFolder} = require('../../dist/certificates/state-folder');
const clock = require('../../dist/support/clock');
const {afterTest} = require('../support/cleanup');
const {filesIn, tempFolder} = require('../support/files');
const {ownCa} = require('./own-ca');

const open = caPath => CertificateAuthority.open({caPath}).info;
const privateFile = caPath => path.join(caPath, 'hcp-ca-private.pem');
const read = file => fs.readFileSync(file, 'utf8');
const LOAD = `const {CertificateAuthority} = require(${JSON.stringify(require.resolve('../../dist/certificates/authority'))});`;
const OPEN = 'CertificateAuthority.open({caPath: process.argv[1]}).info';

/** The CA that a machine whose clock is wrong by `years` would make. */
function misdatedCa(years) {
  const {now} = clock;
  clock.now = () => now() + years * 365 * 24 * 60 * 60 * 1000;
  try {
    return generateCa();
  } finally {
    clock.now = now;
  }
}

function folderWithCa({key, cert}) {
  const caPath = tempFolder();
  fs.writeFileSync(privateFile(caPath), key + cert);
  fs.writeFileSync(path.join(caPath, 'hcp-ca.pem'), cert);
  return caPath;
}

describe('the stored CA', () => {
  it('is made once, in the state folder by default', () => {
    const info = open();
    assert.equal(info.path, path.join(stateFolder(), 'hcp-ca.pem'));
    assert.equal(read(info.path), info.cert);
    assert.doesNotMatch(info.cert, /PRIVATE/);
    assert.deepEqual(open(), info);
  });

  it('has an absolute path when caPath is relative', () => {
    const caPath = path.join(tempFolder(), 'new', 'folder');
    assert.equal(path.dirname(open(path.relative('.', caPath)).path), caPath);
  });

  it('keeps its key from other users', function () {
    if (process.platform === 'win32') this.skip();
    const caPath = tempFolder();
    open(caPath);
    assert.equal(fs.statSync(privateFile(caPath)).mode & 0o777, 0o600);
  });

  async function assertRacersAgree(caPath) {
    const script = `${LOAD} process.once('message', () => {
      console.log(JSON.stringify(${OPEN}));
      process.disconnect();
    });
    process.send('ready');`;
    const children = Array.from({length: 8}, () =>
      spawn(process.execPath, ['-e', script, caPath], {stdio: ['ignore', 'pipe', 'inherit', 'ipc']}),
    );
    afterTest(() => children.forEach(child => child.kill()));
    await Promise.all(children.map(child => once(child, 'message')));
    for (const child of children) child.send('go');
    const outputs = await Promise.all(children.map(child => text(child.stdout)));

    const files = filesIn(caPath);
    const published = read(path.join(caPath, 'hcp-ca.pem'));
    const info = open(caPath);
    for (const output of outputs) assert.deepEqual(JSON.parse(output), info);
    assert.equal(published, info.cert);
    assert.deepEqual(files, [privateFile(caPath), info.path]);
  }

  it('is the same for 8 processes that start at once', () =>
    assertRacersAgree(path.join(tempFolder(), 'ca')));

  it('is the same for 8 processes that replace it at once', () =>
    assertRacersAgree(folderWithCa(misdatedCa(4))));

  for (const [fault, years, problem] of [
    ['has expired', -11, /"ca.cert" expired on/],
    ['is not valid yet', 4, /"ca.cert" is not valid before/],
  ]) {
    it(`is replaced if it was generated and ${fault}, unless it is given as the option`, () => {
      const ca = misdatedCa(years);
      const caPath = folderWithCa(ca);
      assert.throws(() => CertificateAuthority.open({ca, caPath}), problem);
      const info = open(caPath);
      assert.notEqual(info.cert, ca.cert);
      assert.equal(read(info.path), info.cert);
      assert.deepEqual(open(caPath), info);
      if (process.platform !== 'win32') assert.equal(fs.statSync(privateFile(caPath)).mode & 0o777, 0o600);
    });
  }

  it('is kept while it is valid, however old', () => {
    const ca = misdatedCa(-9);
    assert.equal(open(folderWithCa(ca)).cert, ca.cert);
  });

  for (const step of ['linkSync', 'rmSync', 'renameSync']) {
    it(`is usable after its maker was killed at ${step}`, () => {
      const caPath = tempFolder();
      const script = `require('fs').${step} = () => process.kill(process.pid, 'SIGKILL'); ${LOAD} ${OPEN}`;
      spawnSync(process.execPath, ['-e', script, caPath]);
      assert.ok(filesIn(caPath).some(file => file.endsWith('.tmp')));
      const info = open(caPath);
      assert.equal(read(info.path), info.cert);
    });
  }

  it('restores a lost or stale certificate file', () => {
    const caPath = tempFolder();
    const info = open(caPath);
    fs.rmSync(info.path);
    assert.equal(read(open(caPath).path), info.cert);
    fs.rmSync(privateFile(caPath));
    const renewed = open(caPath);
    assert.notEqual(renewed.cert, info.cert);
    assert.equal(read(renewed.path), renewed.cert);
  });

  const joined = ({key, cert}) => key + cert;
  for (const [fault, content, problem] of [
    ['empty', () => '', /certificate is not in PEM form/],
    ['cut short', () => joined(ownCa()).slice(0, -60), /certificate is damaged/],
    ['mismatched', () => ownCa().key + ownCa().cert, /key does not match/],
    ['expired', () => joined(ownCa({days: -0.5})), /certificate expired on/],
  ]) {
    it(`is reported and left alone when ${fault}`, () => {
      const caPath = tempFolder();
      const info = open(caPath);
      const stored = content();
      fs.writeFileSync(privateFile(caPath), stored);
      assert.throws(
        () => open(caPath),
        ({message}) =>
          problem.test(message) && message.includes(privateFile(caPath)) && /delete it/.test(message),
      );
      assert.equal(read(privateFile(caPath)), stored);
      assert.equal(read(info.path), info.cert);
    });
  }

  it('names caPath when that is a file', () => {
    const caPath = path.join(tempFolder(), 'ca.pem');
    fs.writeFileSync(caPath, 'mine');
    for (const ca of [undefined, ownCa()]) {
      assert.throws(() => CertificateAuthority.open({ca, caPath}), /Cannot keep the CA in .*"caPath"/);
    }
    assert.equal(read(caPath), 'mine');
  });

  it('can be read from a read-only folder, but not made in one', function () {
    if (!process.getuid?.()) this.skip(); // Modes bind neither root nor Windows.
    const [filled, empty] = [tempFolder(), tempFolder()];
    const info = open(filled);
    for (const folder of [filled, empty]) {
      fs.chmodSync(folder, 0o500);
      afterTest(() => fs.chmodSync(folder, 0o700));
    }
    assert.deepEqual(open(filled), info);
    assert.throws(() => open(empty), /EACCES.*"caPath"/);
  });
});
