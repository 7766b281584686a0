const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

const BENCH = path.join(__dirname, '..');
const PACKAGES = {loopback: '@loopback/http-caching-proxy'};

exports.title = 'the files of each package and of all that npm installs with it';

const manifestOf = folder => JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));

function locate(name, from) {
  const folder = path.join(from, 'node_modules', name);
  if (fs.existsSync(folder)) return fs.realpathSync(folder);
  return from === path.dirname(from) ? undefined : locate(name, path.dirname(from));
}

/** The folders of a package's dependencies, and of theirs. */
function dependenciesOf(folder, found = new Set()) {
  const {
    dependencies,
    optionalDependencies,
    peerDependencies = {},
    peerDependenciesMeta,
  } = manifestOf(folder);
  const peers = Object.keys(peerDependencies).filter(name => !peerDependenciesMeta?.[name]?.optional);
  for (const name of [...Object.keys({...dependencies, ...optionalDependencies}), ...peers]) {
    const other = locate(name, folder);
    if (other && !found.has(other)) dependenciesOf(other, found.add(other));
  }
  return found;
}

function sizeOf(folder) {
  return fs.readdirSync(folder, {withFileTypes: true}).reduce((sum, entry) => {
    const child = path.join(folder, entry.name);
    if (entry.name === 'node_modules') return sum;
    return sum + (entry.isDirectory() ? sizeOf(child) : fs.statSync(child).size);
  }, 0);
}

function row(folder, ownSize = sizeOf(folder)) {
  const others = [...dependenciesOf(folder)];
  const total = others.reduce((sum, other) => sum + sizeOf(other), ownSize);
  return {packages: others.length + 1, MB: Number((total / 1e6).toFixed(1))};
}

exports.run = async (_folder, peers) => {
  const root = path.dirname(BENCH);
  const packed = execFileSync('npm', ['pack', '--dry-run', '--json', '--ignore-scripts', '--offline'], {
    cwd: root,
  });
  return {
    hcp: row(root, Object.values(JSON.parse(packed))[0].unpackedSize),
    ...Object.fromEntries(peers.map(name => [name, row(locate(PACKAGES[name] ?? name, BENCH))])),
  };
};
