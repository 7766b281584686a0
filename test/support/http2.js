const {once} = require('node:events');
const http = require('node:http');
const http2 = require('node:http2');
const https = require('node:https');
const tls = require('node:tls');
const {backendAuthority, serve} = require('./backend');
const {afterTest} = require('./cleanup');
const {withText} = require('./proxy');
const {tunnel} = require('./tunnel');

/** A backend named api.test that `speaks` 'http1', 'http2' or, over TLS, 'both'. The handler reads the body. */
async function startVersionedBackend(handler, {speaks = 'http2', secure = true} = {}) {
  const keys = backendAuthority().issue('api.test');
  const servers = {
    http1: () => (secure ? https.createServer(keys) : http.createServer()),
    http2: () => (secure ? http2.createSecureServer(keys) : http2.createServer()),
    both: () => http2.createSecureServer({...keys, allowHTTP1: true}),
  };
  const served = await serve(servers[speaks]().on('request', handler));
  return {
    ...served,
    url: `${secure ? 'https' : 'http'}://api.test:${served.port}`,
    upstream: {hosts: {'api.test': '127.0.0.1'}, ca: backendAuthority().info.cert},
  };
}

function connect(url, options) {
  const session = http2.connect(url, options).on('error', () => {});
  afterTest(() => session.destroy());
  return session;
}

/** An HTTP/2 session with `url`, inside a CONNECT tunnel. */
async function connectThrough(proxy, url) {
  const {protocol, host, hostname: servername} = new URL(url);
  let socket = (await tunnel(proxy, host)).release();
  if (protocol === 'https:') {
    socket = tls.connect({socket, servername, ca: proxy.ca.cert, ALPNProtocols: ['h2']});
    await once(socket, 'secureConnect');
  }
  return connect(url, {createConnection: () => socket});
}

/** Resolves with the whole answer on `stream`, and rejects if it is reset. */
function answerOn(stream) {
  return new Promise((resolve, reject) => {
    const answer = {trailers: {}};
    const chunks = [];
    stream.on('response', headers => Object.assign(answer, {status: headers[':status'], headers}));
    stream.on('trailers', trailers => (answer.trailers = Object.fromEntries(Object.entries(trailers))));
    stream.on('data', chunk => chunks.push(chunk)).on('error', reject);
    stream.on('close', () => {
      if (stream.rstCode) return reject(new Error(`reset with code ${stream.rstCode}`));
      const body = Buffer.concat(chunks);
      resolve(withText({...answer, body}));
    });
  });
}

function ask(session, path, {method = 'GET', headers, body} = {}) {
  const stream = session.request({':path': path, ':method': method, ...headers}, {endStream: !body});
  return answerOn(body ? stream.end(body) : stream);
}

module.exports = {startVersionedBackend, connect, connectThrough, answerOn, ask};
