const {spawnSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');

// Debian's Python modules are invisible to any other python3 on the PATH.
const PYTHON = '/usr/bin/python3';

const missing = (what, aptPackage) => new Error(`${what} is missing. Run: apt-get install ${aptPackage}`);

/** The full path of a command on the PATH. A missing one fails the test: a skip would hide it. */
function requireCommand(name, aptPackage = name) {
  const candidates = process.env.PATH.split(path.delimiter).map(folder => path.join(folder, name));
  const found = candidates.find(file => fs.existsSync(file));
  if (!found) throw missing(`The command ${name}`, aptPackage);
  return found;
}

/** The path of a Python that can import `modules`. */
function requirePython(...modules) {
  if (!fs.existsSync(PYTHON)) throw missing(PYTHON, 'python3');
  for (const name of modules) {
    const {status} = spawnSync(PYTHON, ['-c', `import ${name}`]);
    if (status !== 0) throw missing(`The Python module ${name}`, `python3-${name}`);
  }
  return PYTHON;
}

module.exports = {requireCommand, requirePython};
