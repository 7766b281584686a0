// What one test does, and what the backend answers it.
const TOKEN = 'k7Qm2xVb9LpR4tYw8ZcN3hJd';

/** Three reads and two writes, each with the number of items that makes its answer 2 to 20 KB. */
const callsOf = test => [
  {method: 'GET', path: `/shop/customers/${test}?items=9`},
  {method: 'POST', path: `/shop/customers/${test}/orders?items=18`, body: {product: 'teapot', count: test}},
  {method: 'GET', path: `/shop/customers/${test}/orders?items=88`},
  {method: 'PUT', path: `/shop/customers/${test}/address?items=9`, body: {street: `${test} High Street`}},
  {method: 'GET', path: `/shop/customers/${test}/invoices?items=44`},
];

const itemCountOf = path => Number(path.split('items=')[1]);

/** The tag differs for every request, so an answer to another one shows. */
const tagOf = (method, path, body) => `${method} ${path} ${body}`;

function answerTo(method, path, body) {
  const items = Array.from({length: itemCountOf(path)}, (_, id) => ({
    id,
    name: `Teapot number ${id}`,
    description: 'Glazed stoneware, for six cups, with a strainer.',
    price: 1290 + id,
    inStock: id % 3 > 0,
    tags: ['kitchen', 'tea'],
    url: `https://shop.example.test/p/${id}`,
    createdAt: '2024-03-01T10:00:00Z',
  }));
  return JSON.stringify({tag: tagOf(method, path, body), items});
}

/** Each gives the status and the parsed body. */
const CLIENTS = {
  async fetch(url, method, headers, body) {
    const response = await fetch(url, {method, headers, body});
    return [response.status, await response.json()];
  },
  async axios(url, method, headers, data) {
    const response = await require('axios')({url, method, headers, data});
    return [response.status, response.data];
  },
};

async function runTest({client, backend}, test) {
  for (const {method, path, body} of callsOf(test)) {
    const text = body && JSON.stringify(body);
    const headers = {Authorization: `Bearer ${TOKEN}`, ...(text && {'Content-Type': 'application/json'})};
    const [status, {tag, items}] = await CLIENTS[client](backend + path, method, headers, text);
    if (status !== 200 || tag !== tagOf(method, path, text ?? '') || items.length !== itemCountOf(path))
      throw new Error(`A wrong answer to ${method} ${path}`);
  }
}

module.exports = {answerTo, runTest};
