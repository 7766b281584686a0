const {findProduct, setStock} = require('../shop-client');

describe('the shop', () => {
  it.concurrent('has no samovar', async () => {
    expect(await findProduct('samovar')).toEqual(undefined);
  });

  it.concurrent('shows new stock', async () => {
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 3});
    await setStock('teapot', 5);
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 5});
  });
});
