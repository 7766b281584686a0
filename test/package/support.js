const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {version} = require('../../package.json');
const {tempFolder} = require('../support/files');
const {ownRoots} = require('../support/setup');

const CHECKOUT = path.join(__dirname, '../..');
const MODULES = path.join(CHECKOUT, 'node_modules');

const exec = (cwd, command, ...args) =>
  execFileSync(command, args, {
    cwd,
    env: {...process.env, ...ownRoots},
    encoding: 'utf8',
    stdio: 'pipe',
  });

/** What a fresh clone would hold if the work in progress were committed: no dist/, no node_modules/. */
function copySources() {
  const copy = tempFolder();
  const listed = exec(CHECKOUT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of listed.split('\0').filter(name => name && fs.existsSync(path.join(CHECKOUT, name)))) {
    fs.cpSync(path.join(CHECKOUT, file), path.join(copy, file));
  }
  return copy;
}

function pack() {
  const sources = copySources();
  fs.symlinkSync(MODULES, path.join(sources, 'node_modules'));
  exec(sources, 'npm', 'pack');
  return path.join(sources, `http-caching-proxy-${version}.tgz`);
}

let packed;
const tarball = () => (packed ??= pack());

module.exports = {CHECKOUT, MODULES, copySources, exec, tarball};
