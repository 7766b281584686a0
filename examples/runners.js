// For each example's folder, the arguments that make `node` run its suite from there.
const path = require('node:path');

const fileOf = (name, file) => path.join(path.dirname(require.resolve(`${name}/package.json`)), file);

module.exports = {
  mocha: [fileOf('mocha', 'bin/mocha.js'), '--no-package', 'shop.spec.js'],
  'node-test': ['--test', 'shop.spec.js'],
  jest: [fileOf('jest', 'bin/jest.js'), '--rootDir', '.'],
  vitest: [fileOf('vitest', 'vitest.mjs'), 'run', '--no-cache'],
};
