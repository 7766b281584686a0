const assert = require('node:assert/strict');
const {snapshotFiles} = require('../support/files');
const {recordedProject} = require('../support/project');
const {setUp} = require('../req/support');

describe("req's requests", function () {
  this.timeout(120_000);

  it('fills a secret into a large body, and neither it nor hcp refresh sends the placeholder', async () => {
    const KEY = 'mk7Qz91LmvXw3Rt5Yb8N';
    const body = `${' '.repeat(8 * 1024 * 1024)}${KEY}`;
    const project = await recordedProject((_req, res) => res.end(), [['/', {method: 'PUT', body}]], {
      secrets: {KEY},
    });
    const har = `har:${snapshotFiles(project.cachePath)[0]}`;
    const {req, refuses} = await setUp();
    await refuses([har], /large body needs the secret KEY/);
    const {stdout, stderr} = await project.run(['refresh', '--all-methods']);
    assert.match(stdout + stderr, /the secret KEY is not set/);
    await req([har], {env: {KEY}});
    assert.deepEqual(
      project.backend.requests.map(request => String(request.body) === body),
      [true],
    );
  });
});
