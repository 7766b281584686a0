const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const cacache = require('cacache');
const {bodyFiles, filesIn} = require('./files');

/** cacache lists `count` bodies, finds each whole, and has nothing to delete or rewrite. */
async function assertValidBodies(cachePath, count) {
  const cache = path.join(cachePath, '.bodies');
  const index = () =>
    filesIn(path.join(cache, 'index-v5')).map(file => [file, fs.readFileSync(file, 'utf8')]);
  const before = index();
  const listed = Object.values(await cacache.ls(cache));
  assert.deepEqual(listed.map(entry => entry.path).sort(), bodyFiles(cachePath));
  for (const entry of listed) assert.equal(entry.size, fs.statSync(entry.path).size);
  const {verifiedContent, reclaimedCount, rejectedEntries} = await cacache.verify(cache);
  assert.deepEqual([verifiedContent, reclaimedCount, rejectedEntries], [count, 0, 0]);
  assert.deepEqual(index(), before);
}

module.exports = {assertValidBodies};
