// Records a request to a local HTTPS backend, stops the backend, and replays the request.
const {once} = require('node:events');
const fs = require('node:fs');
const https = require('node:https');
const os = require('node:os');
const path = require('node:path');
const {HttpCachingProxy} = require('http-caching-proxy');
// Not public: it only gives the stand-in backend a certificate, which a real API already has.
const {CertificateAuthority} = require('../dist/certificates/authority');

const HOST = 'api.example.test';

async function startBackend(caPath) {
  const authority = CertificateAuthority.open({caPath});
  const server = https.createServer(authority.issue(HOST), (request, response) => {
    response.setHeader('Content-Type', 'application/json');
    response.end(JSON.stringify({city: 'Oslo', celsius: 4, measuredAt: new Date()}));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {server, ca: authority.info.cert, origin: `https://${HOST}:${server.address().port}`};
}

async function show(url) {
  const response = await fetch(url);
  console.log(`   ${response.status} ${await response.text()}\n`);
}

async function demo(folder) {
  const backend = await startBackend(path.join(folder, 'backend-ca'));
  const url = `${backend.origin}/weather/oslo`;
  const cachePath = path.join(folder, 'snapshots');
  const proxy = new HttpCachingProxy({
    cachePath,
    caPath: path.join(folder, 'proxy-ca'),
    upstream: {hosts: {[HOST]: '127.0.0.1'}, ca: backend.ca},
  });
  await proxy.start();
  proxy.intercept();

  console.log(`1. Record: fetch('${url}')`);
  await show(url);

  console.log('2. Stop the backend.\n');
  backend.server.close().closeAllConnections();

  console.log('3. Replay: the same fetch, answered from disk');
  await show(url);
  await proxy.stop();

  const snapshot = fs.readdirSync(cachePath, {recursive: true}).find(name => name.endsWith('.har'));
  console.log(`4. The snapshot, ${snapshot}:`);
  console.log(fs.readFileSync(path.join(cachePath, snapshot), 'utf8'));

  const {recorded, hits} = proxy.report();
  console.log(`${recorded} recorded, ${hits} replayed with the backend stopped.`);
}

// The demo is about the default mode, whatever this shell has chosen.
delete process.env.HCP_MODE;
const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-demo-'));
process.on('exit', () => fs.rmSync(folder, {recursive: true, force: true}));
demo(folder);
