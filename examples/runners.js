// For each example's folder, the arguments that make `node` run its suite from there.
const path = require('node:path');

const fileOf = (name, file) => path.join(path.dirname(require.resolve(`${name}/package.json`)), file);

module.exports = {
  mocha: [
    fileOf('mocha', 'bin/mocha.js'),
    '--no-package',
    '--require',
    require.resolve('http-caching-proxy/mocha'),
    'shop.spec.js',
  ],
  'node-test': ['--import', 'http-caching-proxy/node-test', '--test', 'shop.spec.js'],
  jest: [fileOf('jest', 'bin/jest.js')],
  vitest: [fileOf('vitest', 'vitest.mjs'), 'run', '--no-cache'],
};
