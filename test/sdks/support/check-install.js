const fs = require('node:fs');
const path = require('node:path');
const {devDependencies} = require('../package.json');

const isInstalled = name => fs.existsSync(path.join(__dirname, '../node_modules', name));

if (!Object.keys(devDependencies).every(isInstalled)) {
  console.error('The SDK suite has packages of its own. Run: npm ci --prefix test/sdks --ignore-scripts');
  process.exit(1);
}
