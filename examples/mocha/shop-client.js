// The code under test. It knows nothing of the proxy.
const API = 'http://shop.example.test:8471';

async function call(path, options) {
  const response = await fetch(API + path, options);
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`The shop answered ${response.status}: ${await response.text()}`);
  return response.json();
}

exports.findProduct = id => call(`/products/${encodeURIComponent(id)}`);

exports.placeOrder = (product, quantity) =>
  call('/orders', {
    method: 'POST',
    headers: {'Content-Type': 'application/json'},
    body: JSON.stringify({product, quantity}),
  });
