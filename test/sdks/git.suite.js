const fs = require('node:fs');
const path = require('node:path');
const {tempFolder} = require('../support/files');
const {scenario} = require('./support/four-runs');
const {git} = require('./support/git');

async function workingCopy(url, env) {
  const cwd = tempFolder();
  const run = async (...args) => (await git(args, {cwd, env})).toString().trim();
  await run('init', '--initial-branch=main');
  await run('remote', 'add', 'origin', `${url}/project.git`);
  return {cwd, run};
}

scenario('git: two rounds of push and fetch', {
  server: 'git',
  async program({url, env}) {
    const writer = await workingCopy(url, env);
    const reader = await workingCopy(url, env);
    const before = await reader.run('ls-remote', 'origin');

    const rounds = [];
    for (const round of [1, 2]) {
      fs.writeFileSync(path.join(writer.cwd, 'notes.txt'), `round ${round}\n`);
      await writer.run('add', '.');
      await writer.run('commit', '-m', `Round ${round}`);
      const pushed = await writer.run('push', '--porcelain', 'origin', 'main');
      await reader.run('fetch', 'origin');
      await reader.run('fsck', '--full', '--strict');
      rounds.push({
        pushed: pushed.split('\n')[1].split('\t').at(-1),
        history: (await reader.run('log', '--format=%h %s', 'origin/main')).split('\n'),
        notes: await reader.run('show', 'origin/main:notes.txt'),
      });
    }
    return {before, rounds};
  },
  expected: {
    before: '',
    rounds: [
      {pushed: '[new branch]', history: ['d21932f Round 1'], notes: 'round 1'},
      {pushed: 'd21932f..dc7c59e', history: ['dc7c59e Round 2', 'd21932f Round 1'], notes: 'round 2'},
    ],
  },
});
