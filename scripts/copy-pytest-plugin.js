// tsc leaves Python files behind.
const fs = require('node:fs');
const path = require('node:path');

const pluginIn = folder => path.join(__dirname, '..', folder, 'runners/pytest/plugin');

fs.cpSync(pluginIn('src'), pluginIn('dist'), {recursive: true});
