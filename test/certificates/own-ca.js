const crypto = require('node:crypto');
const {buildCertificate} = require('../../dist/certificates/build-certificate');
const {signerFor} = require('../../dist/certificates/keys');

/** A CA such as a user might bring. With `parent`, another result of this function, it is an intermediate. */
function ownCa({type = 'ec', namedCurve = 'P-256', modulusLength = 2048, ...options} = {}) {
  const {keyFormat = 'pkcs8', days = 30, isCa = true, parent} = options;
  const {privateKey, publicKey} = crypto.generateKeyPairSync(type, {namedCurve, modulusLength});
  const id = crypto.randomBytes(8);
  const signer = signerFor(privateKey);
  const fields = {
    issuer: parent && new crypto.X509Certificate(parent.cert).raw,
    subject: {organizationName: 'Bücherei', commonName: `CA ${id.toString('hex')}`},
    key: {id, publicKey: publicKey.export({type: 'spki', format: 'der'})},
    days,
    extensions: [{name: 'basicConstraints', critical: true, cA: isCa}],
  };
  const cert = buildCertificate(fields, parent?.signer ?? signer);
  return {cert, key: privateKey.export({type: keyFormat, format: 'pem'}), signer};
}

module.exports = {ownCa};
