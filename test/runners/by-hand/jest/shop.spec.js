const {HttpCachingProxy} = require('http-caching-proxy');
const options = require('../../../../examples/proxy-options');
const {findProduct, setStock} = require('../../../../examples/shop-client');

const proxy = new HttpCachingProxy({...options, cachePath: `${__dirname}/snapshots`});

beforeAll(async () => {
  await proxy.start();
  proxy.intercept();
});
beforeEach(() => proxy.scope(expect.getState().currentTestName));
afterAll(async () => {
  await proxy.stop();
  expect(proxy.report().misses).toEqual([]);
});

describe('the shop', () => {
  it('has no samovar', async () => {
    expect(await findProduct('samovar')).toEqual(undefined);
  });

  it('shows new stock', async () => {
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 3});
    await setStock('teapot', 5);
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 5});
  });
});
