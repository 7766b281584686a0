const assert = require('node:assert/strict');
const {hash} = require('node:crypto');
const {once} = require('node:events');
const http = require('node:http');
const {buffer} = require('node:stream/consumers');
const tls = require('node:tls');
const {answerTo, headers} = require('./answer');

/** talkback and proxay are reverse proxies; the others take a whole URL. */
const targetFor = ({name}, url) =>
  name === 'talkback' || name === 'proxay' || url.startsWith('https:') ? pathOf(url) : url;
const pathOf = url => url.slice(new URL(url).origin.length);

/** A TLS connection to `host` by way of `server`: through CONNECT, unless that is the bare server. */
async function connectSecurely({name, port}, host, trust) {
  let way = {host: '127.0.0.1', port};
  if (name !== 'bare') {
    const request = http.request({...way, method: 'CONNECT', path: host, agent: false});
    const [response, socket] = await once(request.end(), 'connect');
    assert.equal(response.statusCode, 200);
    way = {socket};
  }
  const secured = tls.connect({...way, servername: host.split(':')[0], ...trust});
  await once(secured, 'secureConnect');
  return secured;
}

/** Sends a request as wrk would, checks that the answer is this request's, and resolves with its size on the wire. */
async function ask(server, {url, body, ca, agent, headers: more = {}, turn = ''}) {
  const {host} = new URL(url);
  const own = agent ?? new http.Agent({keepAlive: true});
  if (url.startsWith('https:')) {
    const socket = await connectSecurely(server, host, {ca});
    own.createConnection = () => socket;
  }
  try {
    const sent = body && {'Content-Type': 'application/json', 'Content-Length': body.length};
    const request = http.request({
      host: '127.0.0.1',
      port: server.port,
      method: body ? 'POST' : 'GET',
      path: targetFor(server, url),
      headers: {Host: host, ...sent, ...more},
      agent: own,
    });
    const [response] = await once(request.end(body), 'response');
    const {socket} = response;
    const expected = answerTo(
      pathOf(url),
      hash('sha256', pathOf(url) + turn + (more.Authorization ?? more['X-Variant'] ?? '') + (body ?? '')),
    );
    const got = await buffer(response);
    if (!expected.equals(got) || response.statusCode !== 200)
      throw new Error(`${server.name} gave a wrong answer to ${url}: ${response.statusCode} ${got}`);
    assert.equal(response.headers['content-type'], headers['content-type']);
    return socket.bytesRead;
  } finally {
    if (!agent) own.destroy();
  }
}

/** Asks for `requestAt(0)` up to `requestAt(count - 1)`, over so many connections. */
async function askMany(server, count, requestAt, connections = 1) {
  const agent = new http.Agent({keepAlive: true});
  let next = 0;
  const work = async () => {
    while (next < count) await ask(server, {...requestAt(next++), agent});
  };
  await Promise.all(Array.from({length: connections}, work)).finally(() => agent.destroy());
}

module.exports = {ask, askMany, connectSecurely, targetFor};
