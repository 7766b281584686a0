// The code under test. It knows nothing of the proxy.
const API = 'http://shop.example.test';

async function call(path, options) {
  const response = await fetch(API + path, options);
  if (response.status === 404) return undefined;
  if (!response.ok) throw new Error(`The shop answered ${response.status}: ${await response.text()}`);
  return response.json();
}

const pathOf = id => `/products/${encodeURIComponent(id)}`;

exports.findProduct = id => call(pathOf(id));

exports.setStock = (id, stock) =>
  call(pathOf(id), {
    method: 'PATCH',
    headers: {'Content-Type': 'application/json'},
    body: JSON.stringify({stock}),
  });
