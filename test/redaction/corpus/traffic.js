const {startBackend} = require('../../support/backend');
const {send, startProxy} = require('../../support/proxy');
const {replayOf} = require('../../support/replay');
const {post} = require('../support');

// An exchange is `{url, request, answer}`, with `requestInReplay` where CI would send a dummy.

const typed = (type, body) => ({headers: {'Content-Type': type}, body});
const json = value => typed('application/json', JSON.stringify(value));
const form = fields => typed('application/x-www-form-urlencoded', String(new URLSearchParams(fields)));
const text = body => typed('text/plain', body);
const html = body => typed('text/html; charset=utf-8', body);
const xml = body => typed('application/xml', `<?xml version="1.0" encoding="UTF-8"?>\n${body}`);
const yaml = body => typed('application/yaml', body);
const script = body => typed('text/javascript', body);

const exchange = (address, request, answer = json({ok: true})) => ({
  url: `http://${address}`,
  request,
  answer,
});
const gets = (address, headers = {}, answer) => exchange(address, {headers}, answer);
const posts = (address, {headers, body}, answer) =>
  exchange(address, post(headers['Content-Type'], body), answer);
const answers = (address, answer) => gets(address, {}, answer);

/** A recording proxy that reaches one loopback backend under every name in `hostnames`. */
async function startVendors(hostnames, handler, options = {}) {
  const backend = await startBackend(handler);
  const hosts = Object.fromEntries(hostnames.map(name => [name, `127.0.0.1:${backend.port}`]));
  const recorder = await startProxy({ttl: Infinity, upstream: {hosts}, ...options});
  return {backend, recorder, startReplay: () => replayOf(recorder, backend, {upstream: {hosts}})};
}

async function sendAll(proxy, exchanges) {
  const responses = [];
  for (const {url, request} of exchanges) responses.push(await send(proxy, url, request));
  return responses;
}

/** Sends `exchanges` through a recording proxy, to a backend that gives their answers in order. */
async function record(exchanges, options) {
  const pending = exchanges.map(({answer}) => answer);
  const hostnames = exchanges.map(({url}) => new URL(url).hostname);
  const respond = (_req, res) => {
    const {status = 200, headers, body} = pending.shift();
    res.writeHead(status, headers).end(body);
  };
  const vendors = await startVendors(hostnames, respond, options);
  return {...vendors, live: await sendAll(vendors.recorder, exchanges)};
}

/** Records `exchanges`, then sends them to a new proxy with the backend stopped. */
async function recordAndReplay(exchanges) {
  const {recorder, startReplay, live} = await record(exchanges);
  const replayer = await startReplay();
  const replayed = await sendAll(
    replayer,
    exchanges.map(({url, request, requestInReplay = request}) => ({url, request: requestInReplay})),
  );
  await replayer.stop();
  return {
    folder: recorder.cachePath,
    live,
    replayed,
    recording: recorder.report(),
    replay: replayer.report(),
  };
}

module.exports = {
  typed,
  json,
  form,
  text,
  html,
  xml,
  yaml,
  script,
  gets,
  posts,
  answers,
  startVendors,
  sendAll,
  record,
  recordAndReplay,
};
