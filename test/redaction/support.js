const {startBackend} = require('../support/backend');
const {assertNoLeak} = require('../support/leaks');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {assertValidSnapshots} = require('../support/snapshots');

/** A recording proxy before a backend. `replay(hidden)` checks the files, then sends `ask` to a new proxy. */
async function startRecording(handler, options = {}) {
  const backend = await startBackend(handler);
  const recorder = await startProxy({ttl: Infinity, ...options});
  const session = {
    backend,
    proxy: recorder,
    ask: (path, request) => send(session.proxy, backend.url + path, request),
    async replay(hidden, overrides) {
      session.proxy = await replayOf(recorder, backend, {...options, ...overrides});
      assertNoLeak(hidden, recorder.cachePath, recorder.report());
      await assertValidSnapshots(recorder);
    },
  };
  return session;
}

const post = (type, body) => ({method: 'POST', headers: {'Content-Type': type}, body});
const postJson = value => post('application/json', JSON.stringify(value));
const bearer = token => ({headers: {Authorization: `Bearer ${token}`}});
const base64 = (text, encoding = 'base64') => Buffer.from(text).toString(encoding);
const basic = pair => ({headers: {Authorization: `Basic ${base64(pair)}`}});

function echo(req, res) {
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify({url: req.url, headers: req.headers, data: req.body.toString()}));
}

module.exports = {startRecording, post, postJson, bearer, basic, base64, echo};
