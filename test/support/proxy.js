const {once} = require('node:events');
const http = require('node:http');
const {HttpCachingProxy} = require('../..');
const {servedPorts} = require('./backend');
const {afterTest} = require('./cleanup');
const {tempFolder} = require('./files');

/** A quiet, running proxy that stops with the test. Its folder is `proxy.cachePath`. */
async function startProxy(options = {}) {
  const cachePath = options.cachePath ?? tempFolder();
  const proxy = new HttpCachingProxy({logError: false, ...options, cachePath});
  afterTest(() => proxy.stop());
  await proxy.start();
  // On the port of a stopped backend, it would take that backend's requests as addressed to itself.
  if (!options.port && servedPorts.has(Number(new URL(proxy.url).port))) {
    await proxy.stop();
    return startProxy({...options, cachePath});
  }
  return Object.assign(proxy, {cachePath});
}

/** Sends an absolute-form request and resolves with the response head; `headers` is an object or a flat list. */
async function open(proxy, url, {method = 'GET', headers = {}, body, agent = false} = {}) {
  const {hostname, port} = new URL(proxy.url);
  const length = body === undefined ? {} : {'Content-Length': Buffer.byteLength(body)};
  const request = http.request({
    host: hostname,
    port,
    method,
    path: url,
    agent,
    headers: Array.isArray(headers) ? headers : {Host: new URL(url).host, ...length, ...headers},
  });
  const [response] = await once(request.end(body), 'response');
  return response;
}

/** Adds `text`, decoded only when it is read: that is slow for a large binary body. */
const withText = answer =>
  Object.defineProperty(answer, 'text', {enumerable: true, get: () => answer.body.toString()});

/** Reads a response to its end. The body is as on the wire, not decompressed. */
async function readResponse(response) {
  const chunks = [];
  await once(
    response.on('data', chunk => chunks.push(chunk)),
    'end',
  );
  const {statusCode: status, statusMessage: reason, headers, rawHeaders, rawTrailers} = response;
  const body = Buffer.concat(chunks);
  return withText({status, reason, headers, rawHeaders, rawTrailers, chunks, body});
}

const send = async (proxy, url, options) => readResponse(await open(proxy, url, options));

module.exports = {startProxy, open, withText, readResponse, send};
