const path = require('node:path');
const {CertificateAuthority} = require('../../dist/certificates/authority');

/** Each server's own kind of CA, made beforehand, and a certificate for the backend and the bare server. */
async function certificatesIn(folder) {
  const authority = CertificateAuthority.open({caPath: path.join(folder, 'hcp', 'ca')});
  const mockttpCa = await require('mockttp').generateCACertificate();
  return {
    options: {trusted: authority.info.cert, tls: authority.issue('localhost'), mockttpCa},
    ca: [authority.info.cert, mockttpCa.cert],
  };
}

module.exports = {certificatesIn};
