const assert = require('node:assert/strict');
const {X509Certificate} = require('node:crypto');
const {generateCa} = require('../../dist/certificates/generate');

const generate = options => new X509Certificate(generateCa(options).cert);

describe('generateCa', () => {
  it('makes a self-signed CA with a name of its own', () => {
    const ca = generate();
    assert.ok(ca.ca && ca.verify(ca.publicKey));
    assert.notEqual(ca.subject, generate().subject);
  });

  it('makes an RSA key of the size asked for', () => {
    const ca = generate({bits: 2048});
    assert.ok(ca.verify(ca.publicKey));
    assert.equal(ca.publicKey.asymmetricKeyDetails.modulusLength, 2048);
    for (const bits of [0, 512, '2048']) assert.throws(() => generateCa({bits}), /"bits" must be/);
  });

  it('takes a common name', () => {
    assert.match(generate({commonName: 'Büro CA'}).subject, /^CN=Büro CA$/m);
  });

  it('refuses a common name that clients would refuse', () => {
    for (const commonName of ['', 'x'.repeat(64), 7]) {
      assert.throws(() => generateCa({commonName}), /"commonName" must be text of 1 to 63/);
    }
  });
});
