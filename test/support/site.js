const {startBackend} = require('./backend');
const {send, startProxy} = require('./proxy');
const {replayOf} = require('./replay');

/** A backend at `http://api.test`, a recording proxy, and `replay()`, which stops both. */
async function startSite(handler, options = {}) {
  const backend = await startBackend(handler);
  const upstream = {hosts: {'api.test': `127.0.0.1:${backend.port}`}};
  const proxy = await startProxy({upstream, ...options});
  return {
    backend,
    proxy,
    reopen: more => startProxy({upstream, ...options, cachePath: proxy.cachePath, ...more}),
    replay: more => replayOf(proxy, backend, {...options, mode: 'replay', ...more}),
  };
}

/** Answers each request with its number, so that an answer tells which one was recorded. */
function numbering() {
  let count = 0;
  return (req, res) => res.end(String(++count));
}

/** `request` is a path, a URL, or the options of `send` with a `path`. */
function call(proxy, request) {
  const {path = '/', ...options} = typeof request === 'string' ? {path: request} : request;
  return send(proxy, path.startsWith('/') ? `http://api.test${path}` : path, options);
}

/** Sends the requests in turn. Each answer is its text if it is a 200, else its status. */
async function answers(proxy, ...requests) {
  const found = [];
  for (const request of requests) {
    const {status, text} = await call(proxy, request);
    found.push(status === 200 ? text : status);
  }
  return found;
}

const post = (type, body, headers) => ({method: 'POST', headers: {'Content-Type': type, ...headers}, body});
const json = value => post('application/json', typeof value === 'string' ? value : JSON.stringify(value));
const form = text => post('application/x-www-form-urlencoded', text);

/** `fields` are `[name, value, type]`. */
function multipart(fields, boundary = 'cut', subtype = 'form-data') {
  const parts = fields.map(
    ([name, value, type = 'text/plain']) =>
      `--${boundary}\r\nContent-Disposition: form-data; name="${name}"\r\nContent-Type: ${type}\r\n\r\n${value}\r\n`,
  );
  return post(`multipart/${subtype}; boundary=${boundary}`, `${parts.join('')}--${boundary}--\r\n`);
}

module.exports = {startSite, numbering, call, answers, post, json, form, multipart};
