const assert = require('node:assert/strict');
const path = require('node:path');
const {HttpCachingProxy} = require('http-caching-proxy');
const {findProduct, placeOrder} = require('./shop-client');

describe('the shop client', () => {
  const proxy = new HttpCachingProxy({
    cachePath: path.join(__dirname, 'snapshots'),
    // Never touch the network, however old the snapshots are. HCP_MODE=record overrides this.
    mode: 'replay',
    // Only because this shop is made up: record.js serves it on this machine.
    upstream: {hosts: {'shop.example.test': '127.0.0.1'}},
  });

  before(async () => {
    await proxy.start();
    proxy.intercept();
  });

  after(async () => {
    await proxy.stop();
    assert.deepEqual(proxy.report().misses, []);
  });

  it('finds a product', async () => {
    assert.deepEqual(await findProduct('teapot'), {id: 'teapot', cents: 2400, stock: 3});
  });

  it('finds nothing for an unknown product', async () => {
    assert.equal(await findProduct('samovar'), undefined);
  });

  it('places an order', async () => {
    assert.deepEqual(await placeOrder('teapot', 2), {status: 'accepted', cents: 4800});
  });

  it('fails to order more than there is', async () => {
    await assert.rejects(placeOrder('teapot', 9), /409.*Only 3 left/);
  });
});
