const assert = require('node:assert/strict');
const {generateKeyPairSync, X509Certificate} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const https = require('node:https');
const forge = require('node-forge');
const {backendAuthority, serve, startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {setUp} = require('./support');

/** A self-signed certificate with its key, under a password. node-forge packs only RSA keys. */
function pfxFor(commonName, password) {
  const pem = generateKeyPairSync('rsa', {modulusLength: 2048}).privateKey.export({
    type: 'pkcs1',
    format: 'pem',
  });
  const key = forge.pki.privateKeyFromPem(pem);
  const cert = forge.pki.createCertificate();
  cert.publicKey = forge.pki.setRsaPublicKey(key.n, key.e);
  cert.setSubject([{name: 'commonName', value: commonName}]);
  cert.setIssuer(cert.subject.attributes);
  cert.sign(key, forge.md.sha256.create());
  const packed = forge.pkcs12.toPkcs12Asn1(key, cert, password, {algorithm: '3des'});
  return Buffer.from(forge.asn1.toDer(packed).getBytes(), 'latin1');
}

async function startTlsServer() {
  const options = {...backendAuthority().issue('127.0.0.1'), requestCert: true, rejectUnauthorized: false};
  const listener = ({socket}, res) => res.end(socket.getPeerCertificate().subject?.CN ?? 'nobody');
  return `s//127.0.0.1:${(await serve(https.createServer(options, listener))).port}`;
}

describe('req, on the network', () => {
  it('shows a PFX client certificate, and says what keeps it from using one', async () => {
    const url = await startTlsServer();
    const {req, refuses} = await setUp(undefined, {'me.pfx': pfxFor('me', 'sesame'), 'junk.pfx': 'junk'});
    const args = [url, '-S', '--client-cert'];
    assert.equal((await req([...args, 'me.pfx', '--client-key-pw', 'sesame'])).stdout, 'me');
    await refuses([...args, 'me.pfx'], /give its password with --client-key-pw/, 66);
    await refuses([...args, 'junk.pfx'], /must be a PFX file, or PEM/, 66);
    await refuses([url, '--client-key', 'me.pfx'], /needs --client-cert/);
  });

  it('trusts a CA in DER, and refuses a file that holds none', async () => {
    const url = await startTlsServer();
    const der = new X509Certificate(backendAuthority().info.cert).raw;
    const {req, refuses} = await setUp(undefined, {'ca.der': der, 'junk.pem': 'junk'});
    assert.equal((await req([url, '--ca', 'ca.der'])).stdout, 'nobody');
    await refuses([url, '--ca', 'junk.pem'], /holds no certificate/, 66);
  });

  it('goes over IPv6 with -6, and never over the other family', async function () {
    const server = http.createServer(({socket}, res) => res.end(socket.remoteAddress));
    await once(server.listen(0, '::1'), 'listening').catch(() => this.skip());
    afterTest(() => server.close());
    const {port} = server.address();
    const {req, refuses, backend} = await setUp();
    assert.equal((await req([`:${port}`, '-6'])).stdout, '::1');
    assert.equal((await req([`//[::1]:${port}`, '--bind', '::1'])).stdout, '::1');
    await refuses([backend.url, '-6'], /-6 cannot reach an IPv4 address/);
    await refuses([`//[::1]:${port}`, '-4'], /-4 cannot reach an IPv6 address/);
  });

  it('gives another origin no credential, in any spelling or place', async () => {
    const secret = 'mk7Qz91 LmvXw3/Rt5Yb8N';
    const other = await startBackend((_req, res) => res.end());
    const {req, at, backend} = await setUp((_req, res) => res.writeHead(307, {Location: other.url}).end());
    const headers = [{name: 'X-Link', value: '/?k=__secret_KEY--url__'}];
    const input = JSON.stringify({log: {entries: [{request: {method: 'GET', url: backend.url, headers}}]}});
    await req(['har:-', 'Referer:http://a.test/?token=abc123', 'X-Plain:1'], {input, env: {KEY: secret}});
    assert.equal(backend.requests[0].headers['x-link'], `/?k=${encodeURIComponent(secret)}`);
    assert.deepEqual(Object.keys(other.requests[0].headers), ['x-plain', 'host', 'connection']);

    const {code, stderr} = await req([at, 'password=hunter2-long', '-q']);
    assert.deepEqual([code, other.requests.length], [37, 1]);
    assert.match(stderr, /not following the redirect to another origin/);
  });
});
