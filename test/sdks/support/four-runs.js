const assert = require('node:assert/strict');
const {createHash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {setTimeout: sleep} = require('node:timers/promises');
const {filesIn, tempFolder} = require('../../support/files');
const {startProxy} = require('../../support/proxy');
const {startServer} = require('./server');

// An SDK that overlooked its endpoint must fail, not reach the real service.
require('../../clients/support/loopback-only');

/** The time shows a rewrite that left the same bytes. */
function committedFiles(cachePath) {
  const stateOf = file => ({
    name: path.relative(cachePath, file),
    hash: createHash('sha256').update(fs.readFileSync(file)).digest('hex'),
    modified: fs.statSync(file).mtimeMs,
  });
  return filesIn(cachePath)
    .map(stateOf)
    .filter(({name}) => !name.split(path.sep).includes('.local'));
}

const repeatable = ({madeUp: _madeUp, ...rest}) => rest;
const isPlainPostWarning = warning => /scope/.test(warning) && /sequence/.test(warning);

/** Runs `program` through a new proxy, which must have no miss, no drift and no warning to report. */
async function runThroughProxy(label, program, {url, scope, mayWarnOfPlainPost, ...options}) {
  const proxy = await startProxy({loopback: true, ...options});
  if (scope) proxy.scope(scope);
  proxy.intercept();
  const [outcome] = await Promise.allSettled([program({url, env: proxy.env})]);
  await proxy.stop();

  // A miss explains a program's failure better than the SDK's error does, so it comes first.
  const {misses, drift, warnings} = proxy.report();
  const missed = misses.map(miss => miss.message);
  assert.deepEqual(missed, [], `${label} had misses`);
  if (outcome.status === 'rejected') throw new Error(`${label} failed`, {cause: outcome.reason});

  const allowed = mayWarnOfPlainPost ? warnings.findIndex(isPlainPostWarning) : -1;
  const complaints = {drift, warnings: warnings.filter((_warning, index) => index !== allowed)};
  return {label, saw: outcome.value, complaints};
}

async function fourRuns({server: name, program, expected, replays = 1, ageMs = 0}, scope) {
  const first = await startServer(name);
  const {url, port} = first;
  const direct = await program({url, env: {}});
  assert.deepEqual(repeatable(direct), expected, 'the direct run saw other values than expected');
  await first.stop();

  const server = await startServer(name, port);
  const cachePath = tempFolder();
  const run = (label, options) => runThroughProxy(label, program, {url, scope, cachePath, ...options});
  const assertQuiet = ({label, complaints}) =>
    assert.deepEqual(complaints, {drift: [], warnings: []}, `${label} reported drift or warnings`);

  const recording = await run('the recording', {mayWarnOfPlainPost: !scope});
  assert.deepEqual(
    repeatable(recording.saw),
    repeatable(direct),
    'the recording differs from the direct run',
  );
  assertQuiet(recording);
  const files = committedFiles(cachePath);
  assert.notEqual(files.length, 0, 'nothing was recorded');

  function assertReplayed(result) {
    assert.deepEqual(result.saw, recording.saw, `${result.label} differs from the recording`);
    assertQuiet(result);
    assert.deepEqual(committedFiles(cachePath), files, `${result.label} changed files`);
  }

  await sleep(ageMs);
  const callsBefore = (await server.calls()).length;
  assert.notEqual(callsBefore, 0, 'the server counts no calls');
  const second = await run('the second auto run');
  assert.deepEqual((await server.calls()).slice(callsBefore), [], 'the second auto run called the backend');
  assertReplayed(second);

  await server.stop();
  for (let count = 1; count <= replays; count++) {
    assertReplayed(await run(`replay ${count} of ${replays}`, {mode: 'replay'}));
  }
}

/**
 * Tests that a program sees the same directly, while recording, in a second `auto` run and on replay.
 *
 * `program({url, env})` talks to `server`, a file in ../servers, and returns what it saw; `env` is for its children.
 * Ids, times and whatever else differs between two fresh servers go under the key `madeUp`, which only the
 * replays must repeat. All the rest must equal `expected`.
 *
 * `ageMs` of real time pass after the recording, so that clocks move on and lifetimes end. `replays` repeats the last
 * run, for a client whose requests depend on chance or timing.
 */
function scenario(title, definition) {
  describe(title, () => {
    it('sees the same in all four runs, in the top folder', () => fourRuns(definition));
    it('sees the same in all four runs, in a scope', () => fourRuns(definition, 'x'));
  });
}

module.exports = {scenario};
