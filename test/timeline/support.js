const assert = require('node:assert/strict');
const fs = require('node:fs');
const {startBackend} = require('../support/backend');
const {snapshotFiles, tempFolder} = require('../support/files');
const {open, readResponse, startProxy} = require('../support/proxy');

/** `ask('PUT /a', {body, headers})` gives the text of a 200, and else the status. `ask.open` gives the head. */
function clientOf(server) {
  const head = (line, options = {}) => {
    const [method, path] = line.split(' ');
    const body = typeof options.body === 'object' ? JSON.stringify(options.body) : options.body;
    const type = typeof options.body === 'object' && {'Content-Type': 'application/json'};
    const url = path.startsWith('/') ? `http://api.test${path}` : path;
    return open(server, url, {method, body, headers: {...type, ...options.headers}});
  };
  const whole = async (line, options) => readResponse(await head(line, options));
  const ask = async (line, options) => {
    const {status, text} = await whole(line, options);
    return status === 200 ? text : status;
  };
  /** In turn. Each request is a line, or a line and its options. */
  const each = async (...requests) => {
    const seen = [];
    for (const request of requests) seen.push(await ask(...[request].flat()));
    return seen;
  };
  return Object.assign(ask, {open: head, whole, each});
}

const contentOf = folder => snapshotFiles(folder).map(file => [file, fs.readFileSync(file, 'utf8')]);

/** A backend for api.test and other.test, and a folder. `run` gives a program a new proxy, and tells what came of it. */
async function startStage(handler, {scope, ...options} = {}) {
  const backend = await startBackend((req, res) => {
    // Without a proxy, the request comes in absolute form.
    req.url = req.url.replace(/^http:\/\/[^/]+/, '');
    return handler(req, res);
  });
  const address = `127.0.0.1:${backend.port}`;
  const upstream = {hosts: {'api.test': address, 'other.test': address}};
  const cachePath = tempFolder();
  async function run(program, more = {}) {
    const proxy = await startProxy({cachePath, upstream, ...options, ...more});
    if (scope) proxy.scope(scope);
    const before = backend.requests.length;
    const seen = await program(clientOf(proxy), proxy);
    await proxy.stop();
    return {seen, calls: backend.requests.length - before, ...proxy.report()};
  }
  async function replay(program, more) {
    await backend.stop();
    return run(program, {mode: 'replay', ...more});
  }
  return {backend, cachePath, run, replay};
}

/**
 * The direct run, the recording, a second auto run and the replay must agree, and the last two be quiet and ask nobody.
 * `makeHandler` gives a backend in its first state. Returns what the program saw.
 */
async function assertFourRuns(makeHandler, program, options) {
  const direct = await program(clientOf((await startStage(makeHandler())).backend));
  const stage = await startStage(makeHandler(), options);
  const recording = await stage.run(program);
  assert.deepEqual([recording.seen, recording.drift], [direct, []]);
  const files = contentOf(stage.cachePath);
  for (const again of ['run', 'replay']) {
    const {seen, calls, warnings, misses} = await stage[again](program);
    assert.deepEqual({seen, calls, warnings, misses}, {seen: direct, calls: 0, warnings: [], misses: []});
    assert.deepEqual(contentOf(stage.cachePath), files);
  }
  return direct;
}

/** A set of names at /items: POST adds the body, and GET lists them in order of the alphabet. */
function shelf() {
  const items = [];
  return (req, res) => {
    if (req.method === 'GET') return res.end(items.toSorted().join());
    items.push(String(req.body));
    res.writeHead(201).end();
  };
}

const add = name => ['POST /items', {body: name}];
const LIST = 'GET /items';

/** Answers each request with its number. */
function counter() {
  let count = 0;
  return (req, res) => res.end(String(++count));
}

const scripted =
  (...statuses) =>
  () => {
    const rest = [...statuses];
    return (req, res) => res.writeHead(rest.shift() ?? 200).end('done');
  };

const PLACES = {'the top folder': {}, 'a scope': {scope: 'test'}};

module.exports = {add, assertFourRuns, contentOf, counter, LIST, PLACES, scripted, shelf, startStage};
