const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {assertValidBodies} = require('../support/bodies');
const {folderWith} = require('../support/cli');
const {answers, call, json, numbering, startSite} = require('../support/site');
const {editHar, filesIn, readHar, snapshotFiles, tempFolder} = require('../support/files');
const {requireCommand} = require('./support/tools');

const SETTINGS = ['user.name=test', 'user.email=test@example.test', 'commit.gpgsign=false'];
const CRLF_BODY = Buffer.alloc(9_000_000, 'a line\r\n');

/** A repository whose first commit holds `files`. */
function newRepository(files = {}, autocrlf = true) {
  const settings = [...SETTINGS, `core.autocrlf=${autocrlf}`];
  const repository = folderWith(files);
  const git = (...args) =>
    execFileSync(requireCommand('git'), [...settings.flatMap(setting => ['-c', setting]), ...args], {
      cwd: repository,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  function commit() {
    git('add', '.');
    git('commit', '--allow-empty', '-m', 'Change');
  }
  function cloneSnapshots() {
    const clone = tempFolder();
    git('clone', '.', clone);
    return path.join(clone, 'snapshots');
  }
  git('init', '-b', 'main');
  commit();
  return {cachePath: path.join(repository, 'snapshots'), git, commit, cloneSnapshots};
}

async function record(site, ...requests) {
  const proxy = await site.reopen();
  await answers(proxy, ...requests);
  await proxy.stop();
}

describe('snapshots in git', () => {
  it('merge from two branches, and replay from a clone with autocrlf', async () => {
    const {cachePath, git, commit, cloneSnapshots} = newRepository();
    const site = await startSite(numbering(), {cachePath});
    const requestsOf = branch => [`/${branch}`, `/search?q=${branch}`, json({branch})];
    for (const branch of ['one', 'two']) {
      git('checkout', '-b', branch, 'main');
      await record(site, ...requestsOf(branch));
      commit();
    }
    git('merge', '--no-edit', 'one');
    assert.equal(git('status', '--porcelain'), '');
    assert.doesNotMatch(git('ls-files'), /\.local/);

    const replay = await site.replay({cachePath: cloneSnapshots()});
    assert.deepEqual(await answers(replay, ...requestsOf('one'), ...requestsOf('two')), [
      '1',
      '2',
      '3',
      '4',
      '5',
      '6',
    ]);
  });

  it('merge with the same large body and with different ones, also after cacache.verify', async () => {
    const {cachePath, git, commit, cloneSnapshots} = newRepository();
    const site = await startSite((req, res) => res.end(Buffer.alloc(300_000, `\0${req.url.split('?')[0]}`)), {
      cachePath,
    });
    for (const branch of ['one', 'two']) {
      git('checkout', '-b', branch, 'main');
      await record(site, `/${branch}`, `/same?from=${branch}`);
      await assertValidBodies(cachePath, 2);
      fs.mkdirSync(path.join(cachePath, '.bodies/tmp'));
      fs.writeFileSync(path.join(cachePath, '.bodies/tmp/draft'), branch);
      commit();
    }
    git('merge', '--no-edit', 'one');
    assert.doesNotMatch(git('ls-files'), /_lastverified|tmp/);
    await assertValidBodies(cloneSnapshots(), 3);
  });

  it('conflict, with whole files, where git takes a new snapshot for an edited one renamed', async () => {
    const {cachePath, git, commit} = newRepository();
    const site = await startSite((req, res) => res.end('recorded'), {cachePath});
    await record(site, '/a');
    commit();
    const [a] = snapshotFiles(cachePath);
    git('checkout', '-b', 'edit');
    editHar(a, log => (log.entries[0].response.content.text = 'edited'));
    fs.appendFileSync(a, '\n');
    commit();
    git('config', 'diff.hcp.textconv', 'sed s/edited/converted/');
    assert.match(git('diff', 'main'), /^\+.*converted/m);
    git('checkout', 'main');
    fs.rmSync(a);
    await record(site, '/b');
    commit();
    assert.match(git('diff', '--name-status', 'HEAD~'), /^R/);
    assert.throws(
      () => git('merge', '--no-edit', 'edit'),
      ({stdout}) => /CONFLICT/.test(stdout),
    );
    const [{request, response}] = readHar(snapshotFiles(cachePath)[0]).log.entries;
    assert.deepEqual([request.url, response.content.text], ['http://api.test/b', 'recorded']);
  });

  it("are committed whatever the project's .gitignore hides, and nothing else is", async () => {
    const patterns = [
      '*.test',
      '*.local',
      '*.log',
      'build/',
      'tmp',
      '*.har',
      '.*',
      'index*',
      '[0-9a-f][0-9a-f]',
    ];
    const {cachePath, git, commit, cloneSnapshots} = newRepository({
      '.gitignore': patterns.join('\n'),
      'snapshots/debug.log': '',
      'snapshots/.idea/settings': '',
      'snapshots/api.test/.DS_Store': '',
    });
    const hosts = ['api.test', 'printer.local', 'my.log', 'build'];
    const site = await startSite((req, res) => res.end(Buffer.alloc(300_000)), {cachePath});
    const proxy = await site.reopen({upstream: {proxy: site.backend.url}});
    proxy.scope('tmp');
    await answers(proxy, ...hosts.map(host => `http://${host}/`));
    await proxy.stop();
    commit();
    assert.doesNotMatch(git('ls-files'), /\/\.local\/|debug\.log|\.idea|\.DS_Store/);
    const clone = cloneSnapshots();
    assert.equal(snapshotFiles(clone).length, hosts.length);
    assert.equal(filesIn(clone).filter(file => /\.git(ignore|attributes)$/.test(file)).length, 2);
    await assertValidBodies(clone, 1);
  });

  it("stay ignored where the folder's own .gitignore says so, or the project ignores the whole folder", async () => {
    for (const files of [{'snapshots/.gitignore': '\ufeffapi.test/\r\n'}, {'.gitignore': 'snapshots/\n'}]) {
      const {cachePath, git, commit} = newRepository(files);
      await record(await startSite(numbering(), {cachePath}), '/');
      commit();
      assert.doesNotMatch(git('ls-files'), /\.har|\.local/);
    }
  });

  for (const [name, files] of Object.entries({
    'the project': {'.gitattributes': '* text=auto\n', 'snapshots/.gitattributes': '*.png binary'},
    'the folder': {'snapshots/.gitattributes': '*.png binary\r\n* text=auto eol=lf\r\n'},
    "the end of the first release's file": {
      'snapshots/.gitattributes':
        '*.har text eol=lf diff=hcp\n.bodies/** binary\n*.png binary\n* text=auto\n',
    },
  })) {
    it(`keep a large CRLF body through a clone, with text=auto in ${name}`, async () => {
      const {cachePath, git, commit, cloneSnapshots} = newRepository(
        {...files, 'snapshots/.gitignore': 'notes'},
        false,
      );
      const site = await startSite((req, res) => res.end(req.url === '/' ? CRLF_BODY : 'ok'), {cachePath});
      await record(site, '/');
      commit();
      assert.match(git('check-attr', 'binary', 'snapshots/a.png'), /: set/);
      assert.match(git('check-ignore', 'snapshots/notes'), /notes/);
      await record(site, '/more');
      assert.equal(git('diff'), '');
      const replay = await site.replay({cachePath: cloneSnapshots()});
      assert.ok((await call(replay, '/')).body.equals(CRLF_BODY));
    });
  }
});
