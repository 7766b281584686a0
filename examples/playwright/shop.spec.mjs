import {expect, test} from 'http-caching-proxy/playwright';

test('has no samovar', async ({page}) => {
  await page.goto('/products/samovar');
  await expect(page.getByRole('heading')).toHaveText('Not for sale');
});

test('shows new stock', async ({page, request}) => {
  await page.goto('/products/teapot');
  await expect(page.getByRole('heading')).toHaveText('3 in stock');
  await request.patch('http://shop.example.test/products/teapot', {data: {stock: 5}});
  await page.reload();
  await expect(page.getByRole('heading')).toHaveText('5 in stock');
});
