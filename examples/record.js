// Records the named examples afresh, or all: serves a stand-in for the shop, and runs each suite against it.
const {spawn} = require('node:child_process');
const {once} = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const path = require('node:path');
const {json} = require('node:stream/consumers');
const runners = {...require('./runners'), ...require('./outside-runners')};

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(runners);

function createShop() {
  const teapot = {id: 'teapot', stock: 3};
  return http.createServer(async (request, response) => {
    response.setHeader('Content-Type', 'application/json');
    if (request.url !== '/products/teapot') return response.writeHead(404).end('{"error":"Not found"}');
    if (request.method === 'PATCH') Object.assign(teapot, await json(request));
    response.end(JSON.stringify(teapot));
  });
}

async function record() {
  for (const name of wanted) {
    const cwd = path.join(__dirname, name);
    const shop = createShop().listen(0, '127.0.0.1');
    await once(shop, 'listening');
    fs.rmSync(path.join(cwd, 'snapshots'), {recursive: true, force: true});
    const env = {...process.env, HCP_MODE: 'record', SHOP_ADDRESS: `127.0.0.1:${shop.address().port}`};
    const [code] = await once(spawn(process.execPath, runners[name], {cwd, env, stdio: 'inherit'}), 'exit');
    shop.close();
    if (code !== 0) process.exitCode = 1;
  }
}

record();
