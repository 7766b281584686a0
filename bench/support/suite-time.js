const {execFile} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {promisify} = require('node:util');
const {CertificateAuthority} = require('../../dist/certificates/authority');
const {compare, interleave, median} = require('./rounds');
const {env, withBackend} = require('./server-process');

const PEERS = ['nock', 'polly'];
const ROOT = path.join(__dirname, '../..');
const SUITE = path.join(__dirname, '../suite');
const integration = (name, {recorder}) => (recorder === 'hcp' ? [`${ROOT}/dist/runners/${name}.js`] : []);

/** Node's arguments for a job. */
const RUNNERS = {
  none: () => [`${SUITE}/program.js`],
  mocha: job => [
    `${ROOT}/node_modules/mocha/bin/mocha.js`,
    '--no-package',
    '--reporter=dot',
    `${SUITE}/suite.spec.js`,
    ...integration('mocha', job).flatMap(file => ['--require', file]),
  ],
  jest: job => [
    `${ROOT}/node_modules/jest/bin/jest.js`,
    '--config',
    JSON.stringify({rootDir: SUITE, transform: {}, setupFilesAfterEnv: integration('jest', job)}),
  ],
};

/** The milliseconds of one whole process, which fails at a wrong answer. */
async function timeOf(job, variables) {
  const cwd = path.dirname(job.folder);
  const config = {cachePath: job.folder, mode: job.replays ? 'replay' : 'auto', loopback: true};
  fs.writeFileSync(path.join(cwd, 'hcp.config.json'), JSON.stringify(config));
  const options = {cwd, env: {...env, ...variables, JOB: JSON.stringify(job)}};
  const start = performance.now();
  await promisify(execFile)(process.execPath, RUNNERS[job.runner](job), options);
  return performance.now() - start;
}

/** One row for `{tests, client, runner, replays}`: each recorder's time, and this proxy's against the quicker peer's. */
async function suiteTimes(root, {rounds, ...kind}, recorders) {
  const authority = CertificateAuthority.open({caPath: path.join(root, 'backend-ca')});
  const own = {XDG_STATE_HOME: path.join(root, 'state')};
  const subjects = recorders.map(name => ({name}));
  const jobs = {};
  let samples;
  await withBackend(async backend => {
    samples = await interleave(subjects, kind.replays ? 1 : rounds, ({name: recorder}) => {
      const folder = path.join(fs.mkdtempSync(path.join(root, 'project-')), 'snapshots');
      jobs[recorder] = {runner: 'none', ...kind, recorder, backend, folder, replays: false};
      return timeOf(jobs[recorder], {...own, NODE_EXTRA_CA_CERTS: authority.info.path});
    });
  }, authority.issue('localhost'));

  const replay = ({name}) => timeOf({...jobs[name], replays: true}, own);
  // The first replay leaves compiled code behind, and the files in the system's cache.
  await interleave(subjects, 1, replay);
  if (kind.replays) samples = await interleave(subjects, rounds, replay);

  const row = Object.fromEntries(recorders.map(name => [name, Math.round(median(samples[name]))]));
  const [quicker] = recorders.filter(name => PEERS.includes(name)).sort((a, b) => row[a] - row[b]);
  if (!quicker) return row;
  const {ms: _, ...ratios} = compare(samples, quicker, 'ms').hcp;
  const [ratio, lowest, highest] = Object.values(ratios);
  return {...row, 'ratio to the quicker peer': ratio, lowest, highest};
}

/** A measure's `run`, for rows by their names. */
const timingSuites = kinds => async (folder, peers) => {
  const rows = {};
  for (const [name, {floor, ...kind}] of Object.entries(kinds))
    rows[name] = await suiteTimes(folder, kind, [
      'hcp',
      ...(peers.length > 0 ? PEERS : []),
      ...(floor ? ['least'] : []),
    ]);
  return rows;
};

module.exports = {timingSuites};
