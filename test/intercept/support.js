const {execFile} = require('node:child_process');
const {once} = require('node:events');
const http = require('node:http');
const https = require('node:https');
const {text} = require('node:stream/consumers');
const {promisify} = require('node:util');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {startProxy} = require('../support/proxy');

const echoPath = (req, res) => res.end(req.url);

/** A backend and a proxy that reaches it. `proxied()` counts the requests that went through the proxy. */
async function startPair({tls = false, host = 'api.test', handler = echoPath, ...options} = {}) {
  const backend = await startBackend(handler, {tls, host});
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  const proxied = () => proxy.report().recorded + proxy.report().hits;
  return {backend, proxy, proxied, url: backend.url};
}

async function bodyOf(request) {
  const [response] = await once(request, 'response');
  return text(response);
}

const get = (url, options = {}) => bodyOf((url.startsWith('https') ? https : http).get(url, options));
const fetchText = async (url, options) => (await fetch(url, options)).text();

/** Runs a program with the proxy's variables and resolves with what it printed. */
async function runThrough(proxy, command, args) {
  const {stdout} = await promisify(execFile)(command, args, {env: {...process.env, ...proxy.env}});
  return stdout.trim();
}

function setVariables(variables) {
  for (const [name, value] of Object.entries(variables)) {
    const before = process.env[name];
    afterTest(() => (before === undefined ? delete process.env[name] : (process.env[name] = before)));
    process.env[name] = value;
  }
}

module.exports = {setVariables, startPair, bodyOf, get, fetchText, runThrough};
