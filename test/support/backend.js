const {once} = require('node:events');
const http = require('node:http');
const https = require('node:https');
const path = require('node:path');
const {buffer} = require('node:stream/consumers');
const {afterTest} = require('./cleanup');

/** The CA behind TLS backends. It is not the proxy's, so a client that trusts only one tells them apart. */
function backendAuthority() {
  const {CertificateAuthority} = require('../../dist/certificates/authority');
  return CertificateAuthority.open({caPath: path.join(process.env.HCP_TEST_ROOT, 'backend-ca')});
}

/** Of this test's servers, stopped ones too. */
const servedPorts = new Set();

/** Puts any server on a loopback port until `stop()` or the end of the test. */
async function serve(server) {
  const sockets = new Set();
  server.on('connection', socket => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const stop = () =>
    new Promise(resolve => {
      server.close(resolve);
      for (const socket of sockets) socket.destroy();
    });
  const {port} = server.address();
  servedPorts.add(port);
  afterTest(() => servedPorts.delete(port));
  afterTest(stop);
  return {server, port, sockets, stop};
}

/**
 * An HTTP(S) backend. `handler(req, res)` runs once `req.body` (a Buffer) is read; `requests` lists what came.
 * `host` is the name in its URL and certificate; `upstream` is the proxy option that reaches and trusts it.
 */
async function startBackend(handler, {tls = false, host = '127.0.0.1'} = {}) {
  const requests = [];
  const listener = async (req, res) => {
    req.body = await buffer(req).catch(() => undefined);
    if (!req.body) return;
    requests.push(req);
    handler(req, res);
  };
  const authority = tls ? backendAuthority() : undefined;
  const served = await serve(
    authority ? https.createServer(authority.issue(host), listener) : http.createServer(listener),
  );
  return {
    ...served,
    requests,
    url: `${tls ? 'https' : 'http'}://${host}:${served.port}`,
    upstream: {hosts: {[host]: '127.0.0.1'}, ca: authority?.info.cert},
  };
}

module.exports = {backendAuthority, serve, servedPorts, startBackend};
