const path = require('node:path');
const {FIXED_PATH} = require('../support/answer');
const {ask, askMany} = require('../support/client');
const {compare, interleave} = require('../support/rounds');
const {withBackend, withServer} = require('../support/server-process');

const ROUNDS = 31;
const MANY = 100_000;

exports.title = 'process start to first replayed answer';

exports.run = async (folder, peers) => {
  const subjects = ['bare', 'hcp', ...peers].map(name => ({name, server: name, folder, snapshots: 10}));
  subjects.push({name: 'hcp, 100,000', server: 'hcp', folder: path.join(folder, 'many'), snapshots: MANY});
  const backend = await withBackend(async backend => {
    const requestAt = i => ({url: backend + (i === 0 ? FIXED_PATH : `/items/${i}`)});
    for (const {server, folder, snapshots} of subjects.filter(({name}) => name !== 'bare'))
      await withServer(server, {folder, backend}, recorder =>
        askMany(recorder, snapshots, requestAt, snapshots === MANY ? 4 : 1),
      );
  });

  const sample = ({server, folder}) => {
    const start = performance.now();
    return withServer(server, {folder, backend, replays: true}, async started => {
      await ask(started, {url: backend + FIXED_PATH});
      return performance.now() - start;
    });
  };
  await interleave(subjects, 2, sample);
  return compare(await interleave(subjects, ROUNDS, sample), 'bare', 'ms');
};
