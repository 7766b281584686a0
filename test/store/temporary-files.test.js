const assert = require('node:assert/strict');
const os = require('node:os');
const path = require('node:path');
const {startBackend} = require('../support/backend');
const {open, readResponse, send, startProxy} = require('../support/proxy');
const {openFilesIn} = require('../support/resources');

const BODY = Buffer.alloc(24 * 1024 * 1024, 'large\0');

describe("a large download's temporary file", () => {
  const temporaryFiles = () =>
    openFilesIn(os.tmpdir()).filter(file => path.basename(file).startsWith(`hcp-${process.pid}-`));
  let before;
  beforeEach(() => void (before = temporaryFiles()));
  const leftOpen = () => temporaryFiles().filter(file => !before.includes(file));

  it('is given back with the end of the exchange', async () => {
    const backend = await startBackend((_req, res) => res.end(BODY));
    const proxy = await startProxy();
    await Promise.all([proxy.waitFor(), send(proxy, backend.url)]);
    assert.deepEqual(leftOpen(), []);
  });

  it('lasts until the slowest client has read it', async () => {
    let finish;
    const backend = await startBackend((_req, res) => {
      res.write(BODY.subarray(0, 1));
      finish = () => res.end(BODY.subarray(1));
    });
    const proxy = await startProxy();
    const [slow, quick] = [await open(proxy, backend.url), await open(proxy, backend.url)];
    finish();
    for (const response of [quick, slow]) {
      const [{body}] = await Promise.all([readResponse(response), proxy.waitFor()]);
      assert.ok(body.equals(BODY));
    }
    assert.deepEqual([backend.requests.length, leftOpen()], [1, []]);
  });
});
