const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const {randomBytes} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {tempFolder} = require('../support/files');
const {recordThenReplay} = require('./support/record-replay');
const {requireCommand} = require('./support/tools');

// Keeps the developer's own proxy, signing and hook settings out.
const NO_CONFIG = ['GIT_CONFIG_GLOBAL=/dev/null', 'GIT_CONFIG_NOSYSTEM=1'];

const gitCommand = (...args) => ['env', ...NO_CONFIG, requireCommand('git'), ...args];

function git(args, options) {
  const [command, ...rest] = gitCommand(...args);
  return execFileSync(command, rest, {maxBuffer: 16 * 2 ** 20, ...options});
}

/** Has a pack too large to be stored inline, and so many tags that git compresses its request for them. */
function createRepository() {
  const cwd = tempFolder();
  git(['init', '--quiet', '--initial-branch=main'], {cwd});
  fs.writeFileSync(path.join(cwd, 'noise.bin'), randomBytes(2 ** 20));
  for (let version = 1; version <= 30; version++) {
    fs.writeFileSync(path.join(cwd, 'version.txt'), `${version}\n`);
    git(['add', '.'], {cwd});
    git(['-c', 'user.name=test', '-c', 'user.email=test@git.test', 'commit', '-m', `Version ${version}`], {
      cwd,
    });
    git(['tag', `v${version}`], {cwd});
  }
  return cwd;
}

/** Serves a repository by the smart protocol, through git's own CGI program. */
const httpBackend = repository => (req, res) => {
  const {pathname, search} = new URL(req.url, 'http://git.test');
  const output = git(['http-backend'], {
    input: req.body,
    env: {
      PATH: process.env.PATH,
      GIT_PROJECT_ROOT: repository,
      GIT_HTTP_EXPORT_ALL: '1',
      GIT_PROTOCOL: req.headers['git-protocol'],
      REQUEST_METHOD: req.method,
      PATH_INFO: pathname,
      QUERY_STRING: search.slice(1),
      CONTENT_TYPE: req.headers['content-type'],
      HTTP_CONTENT_ENCODING: req.headers['content-encoding'],
    },
  });
  const headEnd = output.indexOf('\r\n\r\n');
  for (const line of output.toString('latin1', 0, headEnd).split('\r\n')) res.setHeader(...line.split(': '));
  res.end(output.subarray(headEnd + 4));
};

function contentOf(cwd) {
  git(['fsck', '--full', '--strict'], {cwd});
  return {
    history: git(['log', '--format=%H %s'], {cwd}).toString(),
    tags: git(['show-ref', '--tags'], {cwd}).toString(),
    noise: fs.readFileSync(path.join(cwd, 'noise.bin')),
  };
}

describe('git clone', () => {
  for (const [tls, version] of [
    [false, 2],
    [true, 2],
    [false, 0],
  ]) {
    it(`is recorded and replayed over ${tls ? 'HTTPS' : 'HTTP'}, protocol version ${version}`, async () => {
      const repository = createRepository();
      const backend = await startBackend(httpBackend(repository), {tls, host: 'git.test'});

      const {recorded, replayed} = await recordThenReplay(backend, async run => {
        const clone = tempFolder();
        await run(gitCommand('-c', `protocol.version=${version}`, 'clone', `${backend.url}/.git`, clone));
        return contentOf(clone);
      });

      assert.deepEqual(recorded, contentOf(repository));
      assert.deepEqual(replayed, recorded);
      const {method, headers} = backend.requests.at(-1);
      assert.deepEqual([method, headers['content-encoding']], ['POST', 'gzip']);
    });
  }
});
