const assert = require('node:assert/strict');
const fs = require('node:fs');
const validate = require('har-validator');
const {editHar, readHar, snapshotFiles} = require('./files');

function onlySnapshot(proxy) {
  const files = snapshotFiles(proxy.cachePath);
  assert.equal(files.length, 1, `expected one snapshot, found [${files.join(', ')}]`);
  return files[0];
}

/** The files that hold an answer of the backend's, and not only that it failed. */
const answerFiles = proxy =>
  snapshotFiles(proxy.cachePath).filter(file =>
    readHar(file).log.entries.some(
      ({response}) => !response.headers.some(({name}) => name === 'x-hcp-error'),
    ),
  );

const onlyEntry = proxy => readHar(onlySnapshot(proxy)).log.entries[0];

/** Makes a snapshot look as if it was recorded `milliseconds` ago, in a fresh checkout. */
function backdate(proxy, milliseconds) {
  editHar(onlySnapshot(proxy), log => {
    for (const entry of log.entries)
      entry.startedDateTime = new Date(Date.now() - milliseconds).toISOString();
  });
  fs.rmSync(`${proxy.cachePath}/.local`, {recursive: true, force: true});
}

/** netsleuth's `req` sends the stored headers as they are, and parses any text that is labelled JSON. */
function assertReplayableByReq({headers, postData}) {
  const values = name => headers.filter(header => header.name.toLowerCase() === name).map(({value}) => value);
  assert.deepEqual(values('transfer-encoding'), []);
  assert.ok(values('cookie').length <= 1, 'Cookie headers are joined');
  if (!postData) return assert.deepEqual(values('content-length'), []);
  if (postData._digest) return;
  assert.equal(typeof postData.text, 'string');
  if (/json/.test(postData.mimeType) && postData.encoding !== 'base64') {
    assert.match(JSON.stringify(JSON.parse(postData.text)), /^[[{]/);
  }
}

/** Checks that there are snapshots, each of them tidy, valid HAR 1.2 and fit for netsleuth's `req`. */
async function assertValidSnapshots(proxy) {
  const files = snapshotFiles(proxy.cachePath);
  assert.notEqual(files.length, 0, 'no snapshot was written');
  for (const file of files) {
    const text = fs.readFileSync(file, 'utf8');
    assert.ok(text.startsWith('{\n') && text.endsWith('}\n'), `${file} is indented and ends in a newline`);
    const {log} = JSON.parse(text);
    assert.equal(log.version, '1.2');
    await validate.har({log}).catch(error => assert.fail(`${file}: ${JSON.stringify(error.errors)}`));
    for (const entry of log.entries) assertReplayableByReq(entry.request);
  }
}

module.exports = {answerFiles, onlySnapshot, onlyEntry, backdate, assertValidSnapshots};
