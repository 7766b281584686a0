// mocha --require http-caching-proxy/mocha shop.spec.js
const assert = require('node:assert/strict');
const {findProduct, setStock} = require('../shop-client');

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
