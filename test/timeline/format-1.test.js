const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {readHar} = require('../support/files');
const {contentOf, startStage} = require('./support');

/** The first release's folder, and a backend that still says what it did. */
async function startOldFolder(options) {
  const state = {thing: 'old'};
  const handler = (req, res) => {
    if (req.method !== 'GET') state.thing = 'new';
    res.end(req.method === 'GET' ? state.thing : 'saved');
  };
  const stage = await startStage(handler, {ttl: Infinity, ...options});
  fs.cpSync(path.join(__dirname, '../../fixtures/format-1'), stage.cachePath, {recursive: true});
  return {...stage, files: contentOf(stage.cachePath)};
}

describe('a folder of format 1', () => {
  it('answers repeats and writes elsewhere as it did, without the backend', async () => {
    const stage = await startOldFolder();
    const program = ask =>
      ask.each('GET /job', 'GET /job', 'GET /thing', 'PUT /thing', 'PUT /thing', 'GET /thing');
    const {seen, calls, warnings} = await stage.run(program);
    assert.deepEqual([seen, calls, warnings], [[202, 202, 'old', 'saved', 'saved', 'new'], 0, []]);
    assert.deepEqual(contentOf(stage.cachePath), stage.files);
  });

  it('warns where it cannot tell callers, operations or a write apart', async () => {
    const stage = await startOldFolder();
    const others = [{Authorization: `Bearer ${'a'.repeat(32)}`}, {'X-Amz-Meta-A': '1'}];
    const {seen, calls, warnings} = await stage.run(ask =>
      ask.each(
        'GET /thing',
        ...others.map(headers => ['GET /thing', {headers}]),
        'POST /other/path',
        'GET /thing',
      ),
    );
    assert.deepEqual([seen, calls], [['old', 'old', 'old', 'saved', 'old'], 1]);
    assert.deepEqual(
      warnings.map(text => /cannot tell (\w+)/.exec(text)[1]),
      ['callers', 'operations', 'whether'],
    );
  });

  it('stays as it is after expiry, while it gives what the backend does', async () => {
    const stage = await startOldFolder({ttl: 0});
    const {seen, calls} = await stage.run(ask => ask.each('GET /thing', 'PUT /thing', 'GET /thing'));
    assert.deepEqual([seen, calls], [['old', 'saved', 'new'], 3]);
    assert.deepEqual(contentOf(stage.cachePath), stage.files);
  });

  it('gets steps after expiry, where it would give a wrong answer', async () => {
    const stage = await startOldFolder();
    const program = ask => ask.each('GET /thing', 'POST /other/path', 'GET /thing');
    const {seen, drift} = await stage.run(program, {ttl: 0});
    assert.deepEqual([seen, drift], [['old', 'saved', 'new'], []]);
    assert.equal(
      readHar(path.join(stage.cachePath, 'api.test/GET-thing-ba6f88b529ba.har')).log._formatVersion,
      2,
    );
    const replay = await stage.replay(program);
    assert.deepEqual([replay.seen, replay.warnings], [seen, []]);
  });
});
