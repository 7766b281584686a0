const assert = require('node:assert/strict');
const {randomBytes} = require('node:crypto');
const zlib = require('node:zlib');
const {folderWith, hcp} = require('../support/cli');
const {send} = require('../support/proxy');
const {URL, pairs, entry, har, imported} = require('../maintenance/import-support');

describe('hcp import', function () {
  this.timeout(120_000);

  it('skips each entry that is past a limit, says why, and imports the rest', async () => {
    const members = Array(17).fill(zlib.gzipSync(Buffer.alloc(16 * 1024 * 1024)));
    const bomb = {text: Buffer.concat(members).toString('base64'), encoding: 'base64'};
    const gzip = pairs({'Content-Encoding': 'gzip'});
    const json = pairs({'Content-Type': 'application/json'});
    const {code, stderr, proxy} = await imported({
      'in.har': har(
        entry({headers: gzip, content: bomb}),
        entry({content: bomb}, {url: `${URL}.gz`}),
        entry({}, {method: 'POST', headers: json, postData: {text: '['.repeat(10_001)}}),
        entry(),
      ),
    });
    assert.match(stderr, /imported 1 entry as 1 snapshot/);
    assert.match(stderr, /skipped 2: A compressed body of \d+ bytes expands past the limit of \d+\n/);
    assert.match(stderr, /skipped 1: The request's JSON is nested deeper/);
    assert.equal(code, 0);
    assert.equal((await send(proxy, URL)).text, 'hello');
  });
});

describe('hcp export', function () {
  this.timeout(120_000);

  it('counts a body that is stored compressed at its plain size', async () => {
    // Random bytes first, or it would be a bomb.
    const zeros = Array(22).fill(zlib.gzipSync(Buffer.alloc(16e6)));
    const text = Buffer.concat([zlib.gzipSync(randomBytes(4e6)), ...zeros]).toString('base64');
    const headers = pairs({'Content-Encoding': 'gzip'});
    const content = {text, encoding: 'base64', _encoded: true};
    const cwd = folderWith({'snapshots/api.test/a.har': har(entry({headers, content}, {headers: []}))});
    const {code, stderr} = await hcp(['export', 'out.har'], {cwd});
    assert.match(stderr, /the bodies come to over 350 MB/);
    assert.equal(code, 1);
  });
});
