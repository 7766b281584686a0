const assert = require('node:assert/strict');
const {after, before, beforeEach, describe, it} = require('node:test');
const {HttpCachingProxy} = require('http-caching-proxy');
const options = require('../../../../examples/proxy-options');
const {findProduct, setStock} = require('../../../../examples/shop-client');

const proxy = new HttpCachingProxy({...options, cachePath: `${__dirname}/snapshots`});

before(async () => {
  await proxy.start();
  proxy.intercept();
});
beforeEach(t => proxy.scope(t.fullName));
after(async () => {
  await proxy.stop();
  assert.deepEqual(proxy.report().misses, []);
});

describe('the shop', () => {
  it('has no samovar', async () => {
    assert.deepEqual(await findProduct('samovar'), undefined);
  });

  it('shows new stock', async () => {
    assert.deepEqual(await findProduct('teapot'), {id: 'teapot', stock: 3});
    await setStock('teapot', 5);
    assert.deepEqual(await findProduct('teapot'), {id: 'teapot', stock: 5});
  });
});
