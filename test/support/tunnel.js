const assert = require('node:assert/strict');
const {once} = require('node:events');
const net = require('node:net');
const tls = require('node:tls');
const {converse, dial, message} = require('./wire');

/** An open CONNECT tunnel to `authority` (host:port), to speak plain HTTP in. */
async function tunnel(proxy, authority) {
  const client = await dial(proxy);
  client.write(message([`CONNECT ${authority} HTTP/1.1`, `Host: ${authority}`]));
  assert.equal((await client.read({headOnly: true})).status, 200);
  return client;
}

/** A tunnel with TLS inside. It trusts the proxy's CA alone unless `options` say otherwise. */
async function secureTunnel(proxy, authority, options = {}) {
  const host = authority.replace(/:\d+$/, '').replace(/^\[|\]$/g, '');
  const socket = (await tunnel(proxy, authority)).release();
  const servername = net.isIP(host) ? undefined : host;
  const secure = tls.connect({socket, host, servername, ca: proxy.ca.cert, ...options});
  await once(secure, 'secureConnect');
  return converse(secure);
}

/** Sends an origin-form GET on an open connection and reads the answer. */
function get(client, host, path = '/') {
  client.write(message([`GET ${path} HTTP/1.1`, `Host: ${host}`]));
  return client.read();
}

module.exports = {tunnel, secureTunnel, get};
