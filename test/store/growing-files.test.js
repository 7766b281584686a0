const assert = require('node:assert/strict');
const fs = require('node:fs');
const {compactJson} = require('../../dist/har/layout');
const {startBackend} = require('../support/backend');
const {editHar, readHar, snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');

// Long enough for a file to be compared in several pieces, and with characters of more than a byte.
const answerFor = flavour => `${flavour} é\n`.repeat(20_000);

describe('a file that gets one entry after another', () => {
  const EDITS = {
    'nothing else happens': () => {},
    'a field is added after the entries': file => editHar(file, log => void (log.comment = [[]])),
    'its end is edited to the same length': file =>
      fs.writeFileSync(file, fs.readFileSync(file, 'utf8').replace(/"send": 0(?![^]*"send")/, '"send": 7')),
    'an entry is removed': file => editHar(file, log => void log.entries.pop()),
  };

  for (const [name, edit] of Object.entries(EDITS)) {
    it(`is as if printed whole, and keeps what it held, when ${name}`, async () => {
      const backend = await startBackend((req, res) =>
        res.setHeader('Vary', 'X-Flavour').end(answerFor(req.headers['x-flavour'])),
      );
      const ask = (proxy, flavour) => send(proxy, backend.url, {headers: {'X-Flavour': flavour}});
      const proxy = await startProxy();
      for (const flavour of 'abcd') await ask(proxy, flavour);
      const [file] = snapshotFiles(proxy.cachePath);
      edit(file);
      const {log: before} = readHar(file);
      for (const flavour of 'efghijk') await ask(proxy, flavour);

      const har = readHar(file);
      const whole = /field|removed/.test(name) ? JSON.stringify(har, null, 2) : compactJson(har);
      assert.ok(fs.readFileSync(file, 'utf8') === `${whole}\n`);
      assert.deepEqual({...har.log, entries: har.log.entries.slice(0, -7)}, before);
      await backend.stop();
      const replaying = await startProxy({cachePath: proxy.cachePath, mode: 'replay'});
      for (const flavour of 'abcefghijk')
        assert.ok((await ask(replaying, flavour)).text === answerFor(flavour));
    });
  }
});
