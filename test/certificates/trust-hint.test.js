const assert = require('node:assert/strict');
const {once} = require('node:events');
const {setTimeout: sleep} = require('node:timers/promises');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {trustHint} = require('../../dist/certificates/trust-hint');
const {startProxy} = require('../support/proxy');
const {secureTunnel} = require('../support/tunnel');

describe('trustHint', () => {
  it('names the host, the CA and the ways to trust it', () => {
    const {info} = CertificateAuthority.open({});
    const hint = trustHint('api.test', info);
    const ways = ['proxy.intercept()', 'proxy.env', 'hcp run', 'NODE_EXTRA_CA_CERTS'];
    for (const part of ['api.test', info.path, info.spki, ...ways]) assert.ok(hint.includes(part), part);
  });

  for (const maxVersion of ['TLSv1.2', 'TLSv1.3']) {
    it(`is given when Node rejects the certificate over ${maxVersion}`, async () => {
      const proxy = await startProxy({mode: 'replay'});
      await assert.rejects(secureTunnel(proxy, 'api.test:443', {maxVersion, ca: undefined}), /certificate/);
      for (let tries = 0; tries < 200 && proxy.report().warnings.length === 0; tries++) await sleep(10);
      assert.match(proxy.report().warnings[0], /api\.test[^]*If it rejected/);
    });
  }

  const harmless = {
    'an unused TLS 1.3 connection, as browsers open': ['TLSv1.3', async () => {}],
    'a TLS 1.2 connection that lay idle': ['TLSv1.2', () => sleep(1000)],
    'a TLS 1.2 connection that was written to': ['TLSv1.2', client => client.write('GET / HT')],
  };
  for (const [connection, [maxVersion, use]] of Object.entries(harmless)) {
    it(`is not given for the end of ${connection}`, async () => {
      const proxy = await startProxy({mode: 'replay'});
      const client = await secureTunnel(proxy, 'api.test:443', {maxVersion});
      await use(client);
      await once(client.socket.end().resume(), 'close');
      assert.deepEqual(proxy.report().warnings, []);
    });
  }
});
