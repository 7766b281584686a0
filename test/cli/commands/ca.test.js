const assert = require('node:assert/strict');
const {createHash, X509Certificate} = require('node:crypto');
const fs = require('node:fs');
const {folderWith, hcp} = require('../../support/cli');
const {tempFolder} = require('../../support/files');

describe('hcp ca', () => {
  it('prints the path, PEM and SPKI hash of one certificate, and nothing else', async () => {
    const cwd = tempFolder();
    const print = async (...flags) => (await hcp(['ca', ...flags], {cwd})).stdout;
    const pem = fs.readFileSync((await print()).trimEnd(), 'utf8');
    const publicKey = new X509Certificate(pem).publicKey.export({type: 'spki', format: 'der'});

    assert.equal(await print('--pem'), `${pem.trimEnd()}\n`);
    assert.equal(await print('--spki'), `${createHash('sha256').update(publicKey).digest('base64')}\n`);
    assert.deepEqual(fs.readdirSync(cwd), []);
  });

  it('explains a CA folder that cannot be made', async () => {
    const cwd = folderWith({'hcp.config.json': {caPath: 'file/ca'}, file: ''});
    const {code, stderr} = await hcp(['ca'], {cwd});
    assert.equal(code, 1);
    assert.match(stderr, /^hcp: cannot use the CA: .*file.*\n$/);
  });
});
