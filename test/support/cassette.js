const assert = require('node:assert/strict');
const path = require('node:path');
const {gzipSync} = require('node:zlib');
const {startBackend} = require('./backend');
const {hcp, launch} = require('./cli');
const {tempFolder} = require('./files');
const {startProxy} = require('./proxy');

/** A counter, a list that a POST of JSON or a form adds to, and bodies that are compressed or binary. */
function api() {
  const state = {count: 0, items: []};
  return (req, res) => {
    if (req.url === '/bytes') return res.end(Buffer.from([0xff, 0, 0xfe]));
    if (req.url === '/zipped') return res.setHeader('Content-Encoding', 'gzip').end(gzipSync('é zipped'));
    if (req.method === 'POST') state.items.push(String(req.body));
    res.setHeader('Content-Type', 'application/json');
    res.end(JSON.stringify(req.url === '/count' ? ++state.count : state.items));
  };
}

/**
 * Runs a program that prints what it gets: with its own recorder, if given a cassette's name after the backend's URL,
 * and then through the proxy, on the import of that cassette.
 */
async function assertImportReplays([command, ...args], cassetteName) {
  const backend = await startBackend(api());
  const cwd = tempFolder();
  const live = await launch(command, [...args, backend.url, path.join(cwd, cassetteName)]).ended;
  assert.equal(live.stdout.trim().split('\n').length, 8, live.stderr);
  await backend.stop();
  const {stderr} = await hcp(['import', cassetteName], {cwd});
  assert.match(stderr, /^hcp: imported 8 entries .*\n$/);
  const proxy = await startProxy({cachePath: path.join(cwd, 'snapshots'), mode: 'replay', loopback: true});
  const replay = await launch(command, [...args, backend.url], {env: proxy.env}).ended;
  assert.deepEqual([replay.stdout, proxy.report().warnings], [live.stdout, []], replay.stderr);
}

module.exports = {assertImportReplays};
