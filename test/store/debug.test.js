const assert = require('node:assert/strict');
const {fetching, nodeScript} = require('../support/cli');
const {assertNoLeak} = require('../support/leaks');
const {recordedProject} = require('../support/project');

const TOKEN = 'Zx81Qw7Lp0Vb42Nm9Kd3';

describe('the debug channels of the store and its maintenance', () => {
  const env = {DEBUG: 'hcp:store,hcp:maintenance'};

  it('say what is read and written, and what a refresh found', async () => {
    const {run, backend} = await recordedProject((req, res) => res.end('ok'), ['/old']);
    const {stderr} = await run(
      ['run', '--loopback', ...fetching(`${backend.url}/old`, `${backend.url}/new`)],
      env,
    );
    assert.match(stderr, /hcp:store read .*GET-\*-\w{12}\.har: entries 1/);
    assert.match(stderr, /hcp:store wrote .*\.har: entries added 1, removed 0, kept 0/);
    await run(['expire']);
    assert.match((await run(['refresh'], env)).stderr, /hcp:maintenance refresh of .*\.har unchanged/);
  });

  it("do not show a file name's secret, even before it is known as one", async () => {
    const {run, backend, cachePath} = await recordedProject((req, res) => res.end('ok'), ['/old']);
    const client = `fetch('${backend.url}/keys/${TOKEN}').then(response => response.text())
      .then(() => fetch('${backend.url}/me', {headers: {Authorization: 'Bearer ${TOKEN}'}}))`;
    const {stderr} = await run(['run', '--loopback', ...nodeScript(client)], env);
    assert.match(stderr, /hcp:store deleted .*\.har: no entry is left in it/);
    assertNoLeak([TOKEN], cachePath, stderr.match(/hcp:store .*/g).join());
  });
});
