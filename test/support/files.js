const fs = require('node:fs');
const path = require('node:path');

const tempFolder = () => fs.mkdtempSync(path.join(process.env.HCP_TEST_ROOT, 'folder-'));

/** Absolute paths of every file below `folder`, sorted. */
function filesIn(folder) {
  if (!fs.existsSync(folder)) return [];
  return fs
    .readdirSync(folder, {recursive: true, withFileTypes: true})
    .filter(entry => entry.isFile())
    .map(entry => path.join(entry.parentPath, entry.name))
    .sort();
}

const snapshotFiles = folder => filesIn(folder).filter(file => file.endsWith('.har'));
const bodyFiles = cachePath => filesIn(path.join(cachePath, '.bodies', 'content-v2'));
const readHar = file => JSON.parse(fs.readFileSync(file, 'utf8'));

function editHar(file, edit) {
  const har = readHar(file);
  edit(har.log);
  fs.writeFileSync(file, JSON.stringify(har, null, 2));
}

module.exports = {tempFolder, filesIn, snapshotFiles, bodyFiles, readHar, editHar};
