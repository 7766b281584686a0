// As runners.js, for the suites that need a program from outside npm. CHROMIUM and PYTHON say where it is.
const path = require('node:path');

const hcp = path.join(path.dirname(require.resolve('http-caching-proxy')), 'cli/main.js');

module.exports = {
  playwright: [require.resolve('@playwright/test/cli'), 'test'],
  pytest: [hcp, 'run', '--scope-per-test', '--', process.env.PYTHON ?? 'python3', '-m', 'pytest', '-n', '2'],
};
