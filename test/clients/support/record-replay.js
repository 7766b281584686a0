const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {folderWith, launch} = require('../../support/cli');
const {snapshotFiles} = require('../../support/files');

const HCP = [
  '--require',
  require.resolve('./loopback-only'),
  path.join(__dirname, '../../../dist/cli/main.js'),
];

const programPath = name => path.join(__dirname, '../programs', name);

/** Runs `command` under `hcp run` in `project` and resolves with its output. Any exit code but 0 rejects. */
async function hcpRun(project, options, command) {
  const args = [...HCP, 'run', ...options, '--', ...command];
  const {code, stdout, stderr} = await launch(process.execPath, args, {cwd: project}).ended;
  assert.equal(code, 0, `hcp run ${options.join(' ')} exited with ${code}:\n${stderr}`);
  return stdout;
}

/**
 * Calls `useClient(run)` twice: to record from `backend`, then to replay with it stopped. Each `run(command)`
 * is a new `hcp run` process, set up by a config file alone. Resolves with what the two calls returned.
 */
async function recordThenReplay(backend, useClient) {
  const project = folderWith({'hcp.config.json': {upstream: backend.upstream}});
  const readSnapshots = () =>
    snapshotFiles(path.join(project, 'snapshots')).map(file => [file, fs.readFileSync(file, 'utf8')]);

  const recorded = await useClient(command => hcpRun(project, [], command));
  const snapshots = readSnapshots();
  assert.notEqual(snapshots.length, 0, 'nothing was recorded');

  await backend.stop();
  const replayed = await useClient(command => hcpRun(project, ['--mode', 'replay'], command));
  assert.deepEqual(readSnapshots(), snapshots, 'the replay changed the snapshots');
  return {recorded, replayed};
}

module.exports = {programPath, recordThenReplay};
