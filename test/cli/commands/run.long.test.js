const assert = require('node:assert/strict');
const path = require('node:path');
const {startBackend} = require('../../support/backend');
const {fetching, folderWith, hcp, launchHcp, nodeScript} = require('../../support/cli');
const {snapshotFiles, tempFolder} = require('../../support/files');

const describeOnPosix = process.platform === 'win32' ? describe.skip : describe;
const hello = (req, res) => res.end('hello');

describe('hcp run', () => {
  it('records HTTPS, then replays it with the backend stopped', async () => {
    const backend = await startBackend(hello, {tls: true, host: 'api.test'});
    const cwd = folderWith({'hcp.config.json': {upstream: backend.upstream}});
    const run = () => hcp(['run', ...fetching(backend.url)], {cwd});
    const success = {code: 0, signal: null, stdout: '200 hello\n'};

    assert.deepEqual(await run(), {...success, stderr: 'hcp: 0 replayed, 1 recorded\n'});
    assert.equal(snapshotFiles(path.join(cwd, 'snapshots')).length, 1);
    await backend.stop();
    assert.deepEqual(await run(), {...success, stderr: 'hcp: 1 replayed, 0 recorded\n'});
  });

  it('names --loopback when no request came, and records localhost with it', async () => {
    const backend = await startBackend(hello);
    const direct = await hcp(['run', ...fetching(backend.url)]);
    assert.deepEqual([direct.code, direct.stdout], [0, '200 hello\n']);
    assert.match(direct.stderr, /^hcp: warning: no request.*--loopback.*\n$/);
    assert.match((await hcp(['run', '--loopback', ...fetching(backend.url)])).stderr, /1 recorded/);
  });

  it('does not name --loopback if it is on, or if a client came and rejected the certificate', async () => {
    const cwd = folderWith({'hcp.config.json': {loopback: true}});
    assert.match((await hcp(['run', ...nodeScript('')], {cwd})).stderr, /no request.*follows HTTP_PROXY/);
    const distrusting = `
      const {hostname: host, port} = new URL(process.env.HTTPS_PROXY);
      http.request({host, port, method: 'CONNECT', path: 'api.test:443'}).end().on('connect', (_, socket) =>
        tls.connect({socket, servername: 'api.test', ca: tls.rootCertificates[0]}).on('error', () => {}));`;
    // Without the preload, which would make it trust the proxy.
    const bare =
      "child_process.execFileSync(process.execPath, ['-e', process.argv[1]], {env: {...process.env, NODE_OPTIONS: ''}})";
    const {stderr} = await hcp(['run', '--mode', 'replay', ...nodeScript(bare, distrusting)]);
    assert.match(stderr, /rejected the proxy's certificate/);
    assert.doesNotMatch(stderr, /--loopback/);
  });

  it('gives --mode to the proxies that the command starts itself', async () => {
    const script = nodeScript('console.log(process.env.HCP_MODE)');
    for (const env of [{}, {HCP_MODE: 'record'}])
      assert.equal((await hcp(['run', '--mode', 'replay', ...script], {env})).stdout, 'replay\n');
    assert.equal((await hcp(['run', ...script])).stdout, 'undefined\n');
  });

  it('refreshes a snapshot older than --ttl', async () => {
    const backend = await startBackend(hello);
    const cwd = tempFolder();
    const run = ttl => hcp(['run', '--loopback', '--ttl', ttl, ...fetching(backend.url)], {cwd});
    await run('7d');
    assert.match((await run('Infinity')).stderr, /1 replayed/);
    assert.match((await run('1')).stderr, /1 refreshed/);
    assert.equal(backend.requests.length, 2);
  });

  it('fails a passing command that had misses, and lists the first ten', async () => {
    const urls = Array.from({length: 12}, (_, index) => `http://api.test/${index}`);
    const {code, stderr} = await hcp(['run', '--mode', 'replay', ...fetching(...urls)]);
    assert.equal(code, 1);
    assert.match(stderr, /0 recorded, 12 missed\nhcp: missed GET http:\/\/api.test\/0\n/);
    assert.match(stderr, /missed GET http:\/\/api.test\/9\nhcp: and 2 more\n$/);
  });

  it("keeps a failing command's own exit code", async () => {
    const script = nodeScript("fetch('http://api.test/').then(() => process.exit(7))");
    assert.equal((await hcp(['run', '--mode', 'replay', ...script])).code, 7);
  });

  it('takes the mode from --mode, then HCP_MODE, then the config file', async () => {
    const backend = await startBackend(hello);
    const cwd = folderWith({'hcp.config.json': {mode: 'record', loopback: true}});
    const run = (...flags) =>
      hcp(['run', ...flags, ...fetching(backend.url)], {cwd, env: {HCP_MODE: 'replay'}});
    assert.match((await run()).stderr, /1 missed/);
    assert.match((await run('--mode', 'passthrough')).stderr, /1 forwarded/);
  });

  it('hands over stdin, the environment and the arguments untouched', async () => {
    const args = ['--mode', 'two words', '', '$HOME', '"', '--', '--help'];
    const echo =
      "console.log(JSON.stringify([fs.readFileSync(0, 'utf8'), process.env.KEPT, process.argv.slice(1)]))";
    const {stdout} = await hcp(['run', ...nodeScript(echo, ...args)], {input: 'typed', env: {KEPT: 'yes'}});
    assert.deepEqual(JSON.parse(stdout), ['typed', 'yes', args]);
  });

  it("leaves the command's flags alone without the --", async () => {
    assert.equal((await hcp(['run', process.execPath, '--version'])).stdout.trim(), process.version);
  });

  it('exits with 127 for a missing command', async () => {
    const {code, stderr} = await hcp(['run', '--', 'no-such-program']);
    assert.deepEqual({code, stderr}, {code: 127, stderr: 'hcp: command not found: no-such-program\n'});
    assert.match((await hcp(['run', '--', 'npm test'])).stderr, /no shell is used/);
  });

  describeOnPosix('on POSIX', () => {
    // Lingers after the first signal, so that a doubled one would show.
    const reportSignals = nodeScript(`
      setTimeout(() => {}, 10000);
      for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
        process.on(signal, () => {
          console.log(signal);
          setTimeout(() => process.exit(5), 400);
        });
      }
      console.log('ready');`);

    it('exits with 126 for a file that is not executable', async () => {
      const {code, stderr} = await hcp(['run', '--', './notes'], {cwd: folderWith({notes: 'text'})});
      assert.equal(code, 126);
      assert.equal(stderr, 'hcp: cannot run ./notes: it is not an executable file\n');
    });

    for (const [signal, env] of [['SIGINT'], ['SIGTERM'], ['SIGHUP'], ['SIGINT', {PATH: '/no-cat-here'}]]) {
      it(`passes ${signal} on and waits for the command${env ? ', even without cat' : ''}`, async () => {
        const {child, printed, ended} = launchHcp(['run', ...reportSignals], {env});
        await printed(/ready/);
        child.kill(signal);
        const {code, stdout} = await ended;
        assert.deepEqual({code, stdout}, {code: 5, stdout: `ready\n${signal}\n`});
      });
    }

    it('does not double a Ctrl-C, which goes to the whole process group', async () => {
      const {child, printed, ended} = launchHcp(['run', ...reportSignals], {detached: true});
      await printed(/ready/);
      process.kill(-child.pid, 'SIGINT');
      const {code, stdout} = await ended;
      assert.deepEqual({code, stdout}, {code: 5, stdout: 'ready\nSIGINT\n'});
    });

    for (const signal of ['SIGINT', 'SIGTERM', 'SIGKILL']) {
      it(`dies of ${signal} when the command did, after its last words`, async () => {
        const result = await hcp(['run', ...nodeScript(`process.kill(process.pid, '${signal}')`)]);
        assert.equal(result.signal, signal);
        assert.match(result.stderr, /no request/);
      });
    }
  });
});
