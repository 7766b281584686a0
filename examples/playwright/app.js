// The app under test. It asks the shop from the server side, and knows nothing of the proxy.
const http = require('node:http');
const {findProduct} = require('../shop-client');

http
  .createServer(async (request, response) => {
    const [, id] = /^\/products\/(\w+)$/.exec(request.url) ?? [];
    const product = id && (await findProduct(id).catch(() => undefined));
    response.setHeader('Content-Type', 'text/html');
    response.end(`<h1>${product ? `${product.stock} in stock` : 'Not for sale'}</h1>`);
  })
  .listen(process.env.PORT, '127.0.0.1');
