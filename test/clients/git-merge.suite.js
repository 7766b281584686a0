const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const path = require('node:path');
const {answers, json, numbering, startSite} = require('../support/site');
const {tempFolder} = require('../support/files');
const {requireCommand} = require('./support/tools');

describe('snapshots in git', () => {
  it('merge from two branches, and replay from a clone with autocrlf', async () => {
    const [repository, clone] = [tempFolder(), tempFolder()];
    const settings = [
      'user.name=test',
      'user.email=test@example.test',
      'commit.gpgsign=false',
      'core.autocrlf=true',
    ];
    const git = (...args) =>
      execFileSync(requireCommand('git'), [...settings.flatMap(setting => ['-c', setting]), ...args], {
        cwd: repository,
        encoding: 'utf8',
        stdio: 'pipe',
      });
    git('init', '-b', 'main');
    git('commit', '--allow-empty', '-m', 'Start');

    const site = await startSite(numbering(), {cachePath: path.join(repository, 'snapshots')});
    const requestsOf = branch => [`/${branch}`, `/search?q=${branch}`, json({branch})];
    for (const branch of ['one', 'two']) {
      git('checkout', '-b', branch, 'main');
      const proxy = await site.reopen();
      await answers(proxy, ...requestsOf(branch));
      await proxy.stop();
      git('add', '.');
      git('commit', '-m', branch);
    }
    git('merge', '--no-edit', 'one');
    assert.equal(git('status', '--porcelain'), '');
    assert.doesNotMatch(git('ls-files'), /\.local/);

    git('clone', '.', clone);
    const replay = await site.replay({cachePath: path.join(clone, 'snapshots')});
    assert.deepEqual(await answers(replay, ...requestsOf('one'), ...requestsOf('two')), [
      '1',
      '2',
      '3',
      '4',
      '5',
      '6',
    ]);
  });
});
