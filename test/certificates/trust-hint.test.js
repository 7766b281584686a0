const assert = require('node:assert/strict');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {trustHint} = require('../../dist/certificates/trust-hint');

describe('trustHint', () => {
  it('names the host, the CA and the ways to trust it', () => {
    const {info} = CertificateAuthority.open({});
    const hint = trustHint('api.test', info);
    const ways = ['proxy.intercept()', 'proxy.env', 'hcp run', 'NODE_EXTRA_CA_CERTS'];
    for (const part of ['api.test', info.path, info.spki, ...ways]) assert.ok(hint.includes(part), part);
  });
});
