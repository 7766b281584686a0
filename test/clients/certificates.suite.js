const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {tempFolder} = require('../support/files');

const openssl = (args, options) =>
  execFileSync('openssl', args, {encoding: 'utf8', stdio: 'pipe', ...options});
const RSA = ['rsa:2048'];
const ec = curve => ['ec', '-pkeyopt', `ec_paramgen_curve:${curve}`];

function opensslCa(keyKind, parent) {
  const folder = tempFolder();
  const [certFile, keyFile] = ['cert.pem', 'key.pem'].map(name => path.join(folder, name));
  openssl(
    [
      ['req', '-x509', '-nodes', '-utf8', '-newkey', keyKind, '-keyout', keyFile, '-out', certFile],
      ['-subj', `/C=DE/O=Bücherei/CN=${parent ? 'Intermediate' : 'Root'}`],
      ['-addext', 'keyUsage=critical,keyCertSign'],
      parent ? ['-CA', parent.certFile, '-CAkey', parent.keyFile] : [],
    ].flat(2),
  );
  const cert = fs.readFileSync(certFile, 'utf8') + (parent?.cert ?? '');
  return {cert, key: fs.readFileSync(keyFile, 'utf8'), certFile, keyFile};
}

function assertStrictlyValid(authority, rootFile) {
  const cwd = tempFolder();
  for (const [host, check] of [
    ['api.test', '-verify_hostname'],
    [`${'a'.repeat(63)}.my_service.test`, '-verify_hostname'],
    ['127.0.0.1', '-verify_ip'],
    ['2001:db8::1', '-verify_ip'],
  ]) {
    fs.writeFileSync(path.join(cwd, 'chain.pem'), authority.issue(host).cert);
    const strict = [
      '-x509_strict',
      '-purpose',
      'sslserver',
      '-check_ss_sig',
      '-auth_level',
      '2',
      check,
      host,
    ];
    const output = openssl(
      ['verify', ...strict, '-CAfile', rootFile, '-untrusted', 'chain.pem', 'chain.pem'],
      {cwd},
    );
    assert.equal(output.trim(), 'chain.pem: OK');
  }
}

describe('strict verification by openssl', () => {
  it('accepts leaves of the generated CA', () => {
    const authority = CertificateAuthority.open({caPath: tempFolder()});
    assertStrictlyValid(authority, authority.info.path);
  });

  for (const [name, keyKind] of Object.entries({RSA, 'P-256': ec('P-256'), 'P-384': ec('P-384')})) {
    it(`accepts leaves of an own ${name} CA`, () => {
      const ca = opensslCa(keyKind);
      assertStrictlyValid(CertificateAuthority.open({ca}), ca.certFile);
    });
  }

  it('accepts leaves of an intermediate, trusting its root or the published file', () => {
    const root = opensslCa(RSA);
    const authority = CertificateAuthority.open({ca: opensslCa(ec('P-384'), root)});
    assertStrictlyValid(authority, root.certFile);
    assertStrictlyValid(authority, authority.info.path);
  });
});
