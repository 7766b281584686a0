const crypto = require('node:crypto');
const der = require('../../dist/certificates/der');
const x509 = require('../../dist/certificates/x509');

/** A CA such as a user might bring. With `parent`, another result of this function, it is an intermediate. */
function ownCa({type = 'ec', namedCurve = 'P-256', modulusLength = 2048, ...options} = {}) {
  const {keyFormat = 'pkcs8', days = 30, isCa = true, parent} = options;
  const {privateKey, publicKey} = crypto.generateKeyPairSync(type, {namedCurve, modulusLength});
  const id = crypto.randomBytes(8);
  const name = x509.distinguishedName('Bücherei', `CA ${id.toString('hex')}`);
  const constraints = isCa ? der.sequence(der.booleanTrue()) : der.sequence();
  const signer = x509.signerFor(privateKey);
  const fields = {
    issuer: parent?.name ?? name,
    subject: name,
    key: {id, publicKeyInfo: der.fromBuffer(publicKey.export({type: 'spki', format: 'der'}))},
    days,
    extensions: [x509.extension(x509.OID.basicConstraints, constraints, {critical: true})],
  };
  const cert = x509.signCertificate(fields, parent?.signer ?? signer);
  return {cert, key: privateKey.export({type: keyFormat, format: 'pem'}), name, signer};
}

module.exports = {ownCa};
