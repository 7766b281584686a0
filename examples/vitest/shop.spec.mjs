import {describe, expect, it} from 'vitest';
import {findProduct, setStock} from '../shop-client.js';

describe.concurrent('the shop', () => {
  it('has no samovar', async () => {
    expect(await findProduct('samovar')).toEqual(undefined);
  });

  it('shows new stock', async () => {
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 3});
    await setStock('teapot', 5);
    expect(await findProduct('teapot')).toEqual({id: 'teapot', stock: 5});
  });
});
