const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const {setTimeout: sleep} = require('node:timers/promises');
const {afterTest} = require('../support/cleanup');
const {editHar, filesIn} = require('../support/files');
const {onlySnapshot} = require('../support/snapshots');
const {answers, call, json, numbering, post, startSite} = require('../support/site');

const rewrite = (file, change) => fs.writeFileSync(file, change(fs.readFileSync(file, 'utf8')));

describe('a checked-out snapshot', () => {
  for (const [name, change] of Object.entries({
    CRLF: text => text.replaceAll('\n', '\r\n'),
    'a byte-order mark': text => `\ufeff${text}`,
    'UTF-16LE': text => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'UTF-16BE': text => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
  })) {
    it(`replays the same bytes with ${name}`, async () => {
      const body = '\ufeffone\ntwo\r\né😀';
      const site = await startSite((req, res) => res.end(req.body));
      await call(site.proxy, post('text/plain', body));
      rewrite(onlySnapshot(site.proxy), change);
      assert.deepEqual(await answers(await site.replay(), post('text/plain', body)), [body]);
    });
  }

  for (const [fault, change] of Object.entries({
    'merge conflict markers': text => `<<<<<<< HEAD\n${text}=======\n${text}>>>>>>> other\n`,
    'not valid JSON': text => text.slice(0, 200),
    'format version 3': text => text.replace('"_formatVersion": 2', '"_formatVersion": 3'),
  })) {
    it(`is named and left alone in every mode: ${fault}`, async () => {
      const site = await startSite(numbering());
      await call(site.proxy, '/t?a=1');
      const file = onlySnapshot(site.proxy);
      await call(site.proxy, '/t?a=2');
      rewrite(file, change);
      const damaged = fs.readFileSync(file, 'utf8');
      for (const mode of ['replay', 'auto', 'record']) {
        const proxy = await site.reopen({mode});
        const {status, text} = await call(proxy, '/t?a=1');
        assert.equal(status, 500);
        assert.ok(text.includes(file) && text.includes(fault), text);
        assert.equal((await call(proxy, '/t?a=2')).status, 200);
        await proxy.stop();
      }
      assert.equal(fs.readFileSync(file, 'utf8'), damaged);
    });
  }

  it('replays from a read-only folder, and writes nothing', async () => {
    const site = await startSite(numbering());
    await call(site.proxy, '/t');
    await site.proxy.stop();
    const {cachePath} = site.proxy;
    fs.rmSync(path.join(cachePath, '.local'), {recursive: true});
    const files = filesIn(cachePath);
    for (const folder of [cachePath, path.join(cachePath, 'api.test')]) {
      fs.chmodSync(folder, 0o555);
      afterTest(() => fs.chmodSync(folder, 0o755));
    }
    const replay = await site.replay();
    assert.deepEqual(await answers(replay, '/t'), ['1']);
    await replay.stop();
    assert.deepEqual([replay.report().warnings, filesIn(cachePath)], [[], files]);
  });

  it('is read again when it is edited, renamed or deleted while the proxy runs', async () => {
    const site = await startSite(numbering());
    await call(site.proxy, json({id: 1}));
    const replay = await site.replay();
    const file = onlySnapshot(replay);
    const renamed = path.join(file, '../mine.har');
    const ask = () => answers(replay, json({id: 1}), json({id: 2}));
    assert.deepEqual(await ask(), ['1', 501]);
    editHar(file, ({entries: [{request, response}]}) => {
      request.postData.text = '{"id": 2}';
      response.content.text = 'edited';
    });
    fs.renameSync(file, renamed);
    await sleep(1000);
    assert.deepEqual(await ask(), [501, 'edited']);
    fs.rmSync(renamed);
    await sleep(1000);
    assert.deepEqual(await ask(), [501, 501]);
  });
});
