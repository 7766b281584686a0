// A bare repository and its checkouts. A project is its list of tests, in suite.json, and its snapshots.
const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {tempFolder} = require('../../support/files');

const CONFIG = `
[user]
  name = Developer
  email = developer@example.test
[init]
  defaultBranch = main
[core]
  fsync = none
  compression = 0
[pack]
  window = 0
  threads = 1
[transfer]
  unpackLimit = 1
[maintenance]
  auto = false
[receive]
  autogc = false
`;

const lines = text => text.split('\n').filter(Boolean);

class Clone {
  constructor(name, folder, origin, git) {
    this.origin = origin;
    this.name = name;
    this.folder = folder;
    this.snapshots = path.join(folder, 'snapshots');
    this.git = (...args) => git(folder, ...args);
  }

  get tests() {
    return JSON.parse(fs.readFileSync(path.join(this.folder, 'suite.json'), 'utf8'));
  }

  set tests(tests) {
    fs.writeFileSync(path.join(this.folder, 'suite.json'), JSON.stringify(tests, null, 2));
  }

  /** For a clone with no commits of its own. Reads the refs itself, as a fetch is slow. */
  get isBehind() {
    const head = gitFolder => fs.readFileSync(path.join(gitFolder, 'refs/heads/main'), 'utf8');
    return head(this.origin) !== head(path.join(this.folder, '.git'));
  }

  pull() {
    if (this.isBehind) this.git('pull', '--ff-only');
  }

  /** Returns how many files changed. */
  commit(message) {
    const {length} = lines(this.git('add', '--all', '--verbose'));
    if (length > 0) this.git('commit', '--message', message);
    return length;
  }

  push() {
    this.git('push', '--set-upstream', 'origin', 'main');
  }

  /** Goes back to what was pushed. Ignored files, which hold the proxy's local notes, stay. */
  discard() {
    this.git('reset', '--hard', 'origin/main');
    this.git('clean', '-df');
  }

  /** Leaves nothing but what was pushed. */
  checkOutAfresh() {
    if (this.isBehind) this.git('fetch');
    this.git('reset', '--hard', 'origin/main');
    this.git('clean', '-dfx');
  }

  /** Merges what was pushed. For each conflict, `pickSide` gives all of `folderOf(file)` to one side. */
  merge(folderOf, pickSide) {
    this.git('fetch');
    try {
      this.git('merge', '--no-edit', 'origin/main');
      return [];
    } catch (error) {
      const conflicts = lines(this.git('diff', '--name-only', '--diff-filter=U'));
      if (conflicts.length === 0) throw error;
      const choices = [...new Set(conflicts.map(folderOf))].map(folder => {
        const side = pickSide(['HEAD', 'origin/main']);
        this.git('rm', '-rf', '--', folder);
        this.git('checkout', side, '--', folder);
        return `${folder} from ${side}`;
      });
      this.git('commit', '--no-edit');
      return choices;
    }
  }
}

function createRepository() {
  const root = tempFolder();
  fs.writeFileSync(path.join(root, '.gitconfig'), CONFIG);
  const env = {PATH: process.env.PATH, HOME: root, GIT_CONFIG_NOSYSTEM: '1'};
  const git = (cwd, ...args) =>
    execFileSync('git', args, {cwd, env, encoding: 'latin1', stdio: 'pipe', maxBuffer: 2 ** 28});
  const origin = path.join(root, 'origin.git');
  git(root, 'init', '--bare', '--template=', origin);
  return {
    clone(name) {
      git(root, 'clone', '--shared', '--template=', origin, name);
      return new Clone(name, path.join(root, name), origin, git);
    },

    /** The first of `values` that any pushed file, name or message holds, and the commits that brought it. */
    findInHistory(values) {
      const everything = git(origin, 'cat-file', '--batch-all-objects', '--batch');
      const value = everything.match(new RegExp(values.join('|')))?.[0];
      return value && {value, commits: lines(git(origin, 'log', '--reverse', '--format=%s', `-S${value}`))};
    },
  };
}

module.exports = {createRepository};
