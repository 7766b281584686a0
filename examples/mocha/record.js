// Records the snapshots afresh: serves a stand-in for the shop, and runs the suite against it.
const {spawn} = require('node:child_process');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const {json} = require('node:stream/consumers');

// The port is part of each snapshot's URL, so it must be the one in shop-client.js.
const PORT = 8471;
const TEAPOT = {id: 'teapot', cents: 2400, stock: 3};

async function answer(request) {
  if (request.url === '/products/teapot') return [200, TEAPOT];
  if (request.url !== '/orders') return [404, {error: 'Not found'}];
  const {quantity} = await json(request);
  if (quantity > TEAPOT.stock) return [409, {error: `Only ${TEAPOT.stock} left`}];
  return [201, {status: 'accepted', cents: quantity * TEAPOT.cents}];
}

const shop = http.createServer(async (request, response) => {
  const [status, body] = await answer(request);
  response.writeHead(status, {'Content-Type': 'application/json'}).end(JSON.stringify(body));
});

shop.listen(PORT, '127.0.0.1', () => {
  fs.rmSync(path.join(__dirname, 'snapshots'), {recursive: true, force: true});
  const mocha = [require.resolve('mocha/bin/mocha.js'), '--no-package', 'shop-client.spec.js'];
  const env = {...process.env, HCP_MODE: 'record'};
  spawn(process.execPath, mocha, {cwd: __dirname, env, stdio: 'inherit'}).on('exit', code => {
    process.exitCode = code ?? 1;
    shop.close();
  });
});
