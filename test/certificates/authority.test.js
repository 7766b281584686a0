const assert = require('node:assert/strict');
const crypto = require('node:crypto');
const {once} = require('node:events');
const fs = require('node:fs');
const net = require('node:net');
const tls = require('node:tls');
const forge = require('node-forge');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {serve} = require('../support/backend');
const {filesIn, tempFolder} = require('../support/files');
const {ownCa} = require('./own-ca');

const DAY_MS = 86_400_000;
const open = ca => CertificateAuthority.open({ca, caPath: tempFolder()});

/** Serves the certificate for `host` and returns it as seen by a client that asked for `expected`. */
async function handshake(authority, host, {expected = host, ca = fs.readFileSync(authority.info.path)} = {}) {
  const {port} = await serve(
    net.createServer(socket => {
      new tls.TLSSocket(socket, {isServer: true, secureContext: authority.contextFor(host)}).on(
        'error',
        () => {},
      );
    }),
  );
  const checkServerIdentity = (_, {raw}) => {
    const leaf = new crypto.X509Certificate(raw);
    const match = net.isIP(expected) ? leaf.checkIP(expected) : leaf.checkHost(expected, {subject: 'never'});
    return match ? undefined : new Error('wrong name');
  };
  const client = tls.connect({host: '127.0.0.1', port, ca, checkServerIdentity});
  await once(client, 'secureConnect');
  return client.getPeerCertificate(true);
}

describe('CertificateAuthority', () => {
  describe('leaves', () => {
    let authority;
    before(() => (authority = open()));

    const longName = `${'a'.repeat(59)}.test`;
    for (const [host, altName, expected = host] of [
      ['api.test', 'DNS:api.test'],
      ['API.Test.', 'DNS:api.test', 'api.test'],
      ['my_service', 'DNS:my_service'],
      ['node.1', 'DNS:node.1'],
      ['Bücher.test', 'DNS:xn--bcher-kva.test', 'xn--bcher-kva.test'],
      ['xn--bcher-kva.test', 'DNS:xn--bcher-kva.test'],
      [longName, `DNS:${longName}`],
      ['127.0.0.1', 'IP Address:127.0.0.1'],
      ['::1', 'IP Address:0:0:0:0:0:0:0:1'],
      ['2001:DB8::', 'IP Address:2001:DB8:0:0:0:0:0:0'],
      ['2001:db8:1:2:3:4:5:6', 'IP Address:2001:DB8:1:2:3:4:5:6'],
      ['::', 'IP Address:0:0:0:0:0:0:0:0'],
      ['1:2:3:4:5:6:7::', 'IP Address:1:2:3:4:5:6:7:0'],
      ['::3:4:5:6:700:8', 'IP Address:0:0:3:4:5:6:700:8'],
      ['::ffff:127.0.0.1', 'IP Address:0:0:0:0:0:FFFF:7F00:1'],
      ['fe80::a:1%eth0', 'IP Address:FE80:0:0:0:0:0:A:1', 'fe80::a:1'],
    ]) {
      it(`completes a handshake for ${host}`, async () => {
        assert.equal((await handshake(authority, host, {expected})).subjectaltname, altName);
      });
    }

    it('are refused for another name, or under another CA', async () => {
      await assert.rejects(handshake(authority, 'api.test', {expected: 'other.test'}), /wrong name/);
      await assert.rejects(handshake(authority, 'api.test', {ca: open().info.cert}), {
        code: 'SELF_SIGNED_CERT_IN_CHAIN',
      });
    });

    it('have no common name of 64 characters or more', async () => {
      assert.equal((await handshake(authority, longName)).subject.CN, undefined);
      assert.equal((await handshake(authority, longName.slice(1))).subject.CN, longName.slice(1));
    });

    it('are backdated, short-lived and for servers only', () => {
      const leaf = new crypto.X509Certificate(authority.issue('api.test').cert);
      assert.equal(Math.round((Date.now() - Date.parse(leaf.validFrom)) / DAY_MS), 1);
      assert.equal(Math.round((Date.parse(leaf.validTo) - Date.now()) / DAY_MS), 365);
      assert.deepEqual(leaf.keyUsage, ['1.3.6.1.5.5.7.3.1']);
      assert.equal(leaf.ca, false);
    });

    it('have unique, positive, unpadded serials', () => {
      const issue = () => new crypto.X509Certificate(authority.issue('api.test').cert).serialNumber;
      const serials = new Set(Array.from({length: 50}, issue));
      assert.equal(serials.size, 50);
      for (const serial of serials) assert.match(serial, /^[1-7][0-9A-F]{31}$/);
    });

    it('are served with the CA, whose key hash is info.spki', async () => {
      const {issuerCertificate} = await handshake(authority, 'api.test', {ca: authority.info.cert});
      const spki = new crypto.X509Certificate(issuerCertificate.raw).publicKey.export({
        type: 'spki',
        format: 'der',
      });
      assert.equal(authority.info.spki, crypto.createHash('sha256').update(spki).digest('base64'));
      assert.ok(authority.issue('api.test').cert.endsWith(authority.info.cert));
    });

    it('are not issued for what is not a host', () => {
      for (const host of ['', '.', 'a b', 'api.test:443', '[::1]', 'a\0b']) {
        assert.throws(() => authority.issue(host), /expected a host name or an IP address/);
      }
    });

    it('stay cached while in use, and idle ones are dropped', () => {
      const busy = authority.contextFor('busy.test');
      const idle = authority.contextFor('idle.test');
      for (let i = 0; i < 500; i++) {
        authority.contextFor(`host${i}.test`);
        assert.equal(authority.contextFor('busy.test'), busy);
      }
      assert.notEqual(authority.contextFor('idle.test'), idle);
    });
  });

  describe("with a user's own CA", () => {
    for (const options of [
      {type: 'rsa', keyFormat: 'pkcs1'},
      {type: 'rsa', keyFormat: 'pkcs8'},
      {namedCurve: 'P-256', keyFormat: 'sec1'},
      {namedCurve: 'P-384', keyFormat: 'pkcs8'},
      {namedCurve: 'P-521', days: 20_000},
    ]) {
      it(`signs with ${JSON.stringify(options)}`, async () => {
        const ca = ownCa(options);
        const leaf = await handshake(open(ca), 'api.test', {ca: ca.cert});
        assert.equal(leaf.issuer.O, 'Bücherei');
      });
    }

    it('signs with one that has no subject key id, a BMPString name and CRLF line ends', async () => {
      const key = ownCa({type: 'rsa'}).key;
      const privateKey = forge.pki.privateKeyFromPem(key);
      const made = forge.pki.createCertificate();
      const name = [{name: 'commonName', value: 'Old CA', valueTagClass: forge.asn1.Type.BMPSTRING}];
      made.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
      made.serialNumber = '01';
      made.validity.notAfter = new Date(Date.now() + DAY_MS);
      made.setSubject(name);
      made.setIssuer(name);
      made.setExtensions([{name: 'basicConstraints', cA: true}]);
      made.sign(privateKey, forge.md.sha256.create());
      const cert = forge.pki.certificateToPem(made);
      assert.match(cert, /\r\n/);

      const leaf = await handshake(open({cert, key: key.replaceAll('\n', '\r\n')}), 'api.test', {ca: cert});
      assert.ok(leaf.raw.includes(Buffer.from('Old CA', 'utf16le').swap16()));
    });

    it('repeats a name of several values, and the key id, byte for byte', () => {
      const ca = ownCa();
      const {asn1} = forge;
      const treeOf = pem => asn1.fromDer(new crypto.X509Certificate(pem).raw.toString('binary'));
      const tree = treeOf(ca.cert);
      const name = tree.value[0].value[5];
      // One set of two values, which node-forge's own model of a name would split.
      name.value[0].value.push(...name.value.pop().value);
      const cert = forge.pem.encode({type: 'CERTIFICATE', body: asn1.toDer(tree).getBytes()});

      const leaf = open({cert, key: ca.key}).issue('api.test').cert;
      assert.equal(asn1.toDer(treeOf(leaf).value[0].value[3]).toHex(), asn1.toDer(name).toHex());
      const [, keyId] = /CA (\w{16})/.exec(new crypto.X509Certificate(ca.cert).subject);
      assert.ok(new crypto.X509Certificate(leaf).raw.includes(Buffer.from(`8008${keyId}`, 'hex')));
    });

    it('names ECDSA without a parameter, and RSA with an empty one', () => {
      for (const [type, algorithm] of [
        ['ec', '300a06082a8648ce3d040302'],
        ['rsa', '300d06092a864886f70d01010b0500'],
      ]) {
        const {raw} = new crypto.X509Certificate(open(ownCa({type})).issue('api.test').cert);
        assert.equal(raw.toString('hex').split(algorithm).length - 1, 2);
      }
    });

    it("serves an intermediate's chain, given in either order", async () => {
      const root = ownCa();
      const {cert, key} = ownCa({parent: root});
      for (const chain of [cert + root.cert, root.cert + cert]) {
        const authority = open({cert: chain, key});
        assert.equal(authority.info.cert, cert + root.cert);
        await handshake(authority, 'api.test', {ca: root.cert});
        await handshake(authority, 'api.test');
      }
    });

    it('writes each certificate to its own file, and never a key', () => {
      const caPath = tempFolder();
      const paths = [ownCa(), ownCa()].map(({cert, key}) => {
        const {info} = CertificateAuthority.open({ca: {cert: key + cert, key: key + cert}, caPath});
        assert.equal(fs.readFileSync(info.path, 'utf8'), cert);
        return info.path;
      });
      assert.deepEqual(filesIn(caPath), paths.sort());
    });

    const encrypted = type => ca => ({
      ...ca,
      key: crypto
        .createPrivateKey(ca.key)
        .export({type, format: 'pem', cipher: 'aes-128-cbc', passphrase: 'test'}),
    });
    for (const [fault, spoil, message] of [
      ["another CA's key", ca => ({...ca, key: ownCa().key}), /"ca.key" does not match/],
      ['a key of another type', ca => ({...ca, key: ownCa({type: 'rsa'}).key}), /"ca.key" does not match/],
      ['a server certificate', () => ownCa({isCa: false}), /"ca.cert" is not a CA/],
      ['an expired certificate', () => ownCa({days: -0.5}), /"ca.cert" expired on/],
      ['an encrypted PKCS#8 key', encrypted('pkcs8'), /"ca.key" is encrypted. Decrypt/],
      ['an encrypted SEC1 key', encrypted('sec1'), /"ca.key" is encrypted. Decrypt/],
      ['a path as cert', ca => ({...ca, cert: 'ca.pem'}), /"ca.cert" is not in PEM form.*not its path/],
      ['a path as key', ca => ({...ca, key: 'key.pem'}), /"ca.key" is not a private key.*not its path/],
      ['no cert', ({key}) => ({key}), /"ca.cert" is not in PEM form/],
      ['no key', ({cert}) => ({cert}), /"ca.key" is not a private key/],
      ['a chain cut short', ca => ({...ca, cert: ca.cert + ca.cert.slice(0, 99)}), /"ca.cert" is damaged/],
      ['a key cut short', ca => ({...ca, key: ca.key.slice(0, 99)}), /"ca.key" is damaged/],
      ['a short RSA key', () => ownCa({type: 'rsa', modulusLength: 1024}), /"ca.key" has only 1024 bits/],
      ['an Ed25519 key', parent => ownCa({type: 'ed25519', parent}), /"ca.key" is of an unsupported kind/],
    ]) {
      it(`refuses ${fault}, writing nothing`, () => {
        const caPath = tempFolder();
        assert.throws(() => CertificateAuthority.open({ca: spoil(ownCa()), caPath}), message);
        assert.deepEqual(filesIn(caPath), []);
      });
    }
  });
});
