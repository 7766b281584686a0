const assert = require('node:assert/strict');
const path = require('node:path');
const axios = require('axios');
const undici = require('undici');
const {HttpCachingProxy, rules} = require('../..');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {evaluating, fetching, folderWith, hcp} = require('../support/cli');
const {send, startProxy} = require('../support/proxy');
const {get: getIn, tunnel} = require('../support/tunnel');
const {fetchText, get, runThrough, setVariables, startPair} = require('./support');

describe('intercept() with a proxy in the environment', () => {
  const clients = {
    axios: async url => (await axios.get(url)).data,
    "undici's EnvHttpProxyAgent": async url => {
      const dispatcher = new undici.EnvHttpProxyAgent();
      afterTest(() => dispatcher.destroy());
      return (await undici.request(url, {dispatcher})).body.text();
    },
  };
  for (const [name, client] of Object.entries(clients)) {
    for (const tls of [false, true]) {
      for (const isOuterRun of [false, true]) {
        it(`takes ${name} over ${tls ? 'HTTPS' : 'HTTP'} from ${isOuterRun ? 'an outer run' : 'another proxy'}`, async () => {
          const {proxy, backend, url} = await startPair({tls});
          const other = await startProxy({mode: 'replay'});
          setVariables({HTTP_PROXY: other.url, HTTPS_PROXY: other.url});
          if (isOuterRun) other.intercept();
          const undo = proxy.intercept();
          const scopes = [];
          proxy.on('exchange', ({scope}) => scopes.push(scope));
          assert.equal(await proxy.withScope('own', () => client(`${url}/a`)), '/a');
          await backend.stop();
          proxy.scope('own');
          assert.equal(await client(`${url}/a`), '/a');
          assert.equal(scopes[0], 'own');
          assert.deepEqual(other.report().misses, []);
          undo();
          await client(`${url}/a`).catch(() => {});
          assert.equal(proxy.report().hits, 1);
        });
      }
    }
  }
});

it("gives fetch an HTTP/1.1 backend's reason phrase", async () => {
  const {proxy, backend, url} = await startPair({
    tls: true,
    handler: (req, res) => res.writeHead(200, 'Fine').end(),
  });
  proxy.intercept();
  assert.equal((await fetch(url)).statusText, 'Fine');
  await backend.stop();
  assert.equal((await fetch(url)).statusText, 'Fine');
});

describe('loopback as a list', () => {
  async function startBoth() {
    const [backend, app] = [
      await startBackend((req, res) => res.end('backend')),
      await startBackend((req, res) => res.end('app')),
    ];
    return {backend, app, loopback: [`localhost:${backend.port}`]};
  }

  it('records only what it names, under any name of localhost', async () => {
    const {backend, app, loopback} = await startBoth();
    const proxy = await startProxy({loopback});
    proxy.intercept();
    assert.deepEqual([await fetchText(backend.url), await fetchText(app.url)], ['backend', 'app']);
    await backend.stop();
    assert.deepEqual([await fetchText(backend.url), await get(app.url)], ['backend', 'app']);
    assert.deepEqual([proxy.report().recorded, proxy.report().hits], [1, 1]);
  });

  it('passes the rest on for clients that send it all, in replay too', async () => {
    const {backend, app, loopback} = await startBoth();
    const proxy = await startProxy({loopback, mode: 'replay'});
    const script = `fetch('${app.url}').then(response => response.text()).then(console.log)`;
    assert.equal(await runThrough(proxy, process.execPath, evaluating(script)), 'app');
    assert.equal((await send(proxy, app.url)).text, 'app');
    assert.equal((await getIn(await tunnel(proxy, `127.0.0.1:${app.port}`), 'app')).body, 'app');
    assert.equal((await send(proxy, backend.url)).status, 501);
    await app.stop();
    assert.equal((await send(proxy, app.url)).status, 502);
    const {misses, forwarded, tunnelled} = proxy.report();
    assert.deepEqual([misses.length, forwarded, tunnelled], [1, 0, []]);
    assert.equal(proxy.env.NO_PROXY, '');
    assert.match(proxy.env.JAVA_TOOL_OPTIONS, /nonProxyHosts= /);
  });

  it('comes from a flag or the config file', async () => {
    const {backend, app, loopback} = await startBoth();
    const cwd = folderWith({'other.json': {loopback}});
    const run = (...flags) => hcp(['run', ...flags, ...fetching(backend.url, app.url)], {cwd});
    assert.match((await run('--loopback-host', loopback[0])).stderr, /0 replayed, 1 recorded\n$/);
    await backend.stop();
    const {stdout, stderr} = await run('--config', 'other.json', '--mode', 'replay');
    assert.deepEqual([stdout, stderr], ['200 backend\n200 app\n', 'hcp: 1 replayed, 0 recorded\n']);
  });

  it('refuses what is no loopback host', () => {
    for (const item of ['example.com', 'http://localhost', 'localhost:99999', 4566])
      assert.throws(() => new HttpCachingProxy({cachePath: 'x', loopback: [item]}), /list of loopback hosts/);
  });
});

describe('what is not recorded as expected', () => {
  it('names tunnelled hosts in the report, once there are any', async () => {
    const {proxy, url} = await startPair({rules: [{connect: () => 'tunnel'}]});
    const {host} = new URL(url);
    assert.ok(!Object.keys(proxy.report()).includes('tunnelled'));
    await getIn(await tunnel(proxy, host), host);
    assert.deepEqual({...proxy.report()}.tunnelled, [host]);
  });

  it('names them in the summary', async () => {
    const backend = await startBackend((req, res) => res.end());
    const cwd = folderWith({'rule.js': `module.exports = {connect: () => 'tunnel'}`});
    const flags = ['--loopback', '--mode', 'replay', '--rule', './rule.js'];
    const {stderr} = await hcp(['run', ...flags, ...fetching(backend.url)], {cwd});
    assert.ok(stderr.includes(`tunnelled live, and not recorded: 127.0.0.1:${backend.port}\n`), stderr);
  });

  it('warns once of recording a host in NO_PROXY, with a flag that works', async () => {
    const {url, upstream} = await startBackend((req, res) => res.end(), {host: 'vault.corp.test'});
    const run = (...flags) =>
      hcp(['run', ...flags, ...fetching(`${url}/a`, `${url}/b`)], {
        cwd: folderWith({'hcp.config.json': {upstream}}),
        env: {NO_PROXY: '.corp.test'},
      });
    const warnings = [...(await run()).stderr.matchAll(/NO_PROXY names it.* add (--passthrough) (\S+)\.$/gm)];
    assert.equal(warnings.length, 1);
    assert.equal((await run(...warnings[0].slice(1))).stderr, 'hcp: 0 replayed, 0 recorded, 2 forwarded\n');
  });

  it("does not let AnyProxy's onError hide a miss", async () => {
    const source = `module.exports = {*onError() { return {response: {statusCode: 200, body: 'sorry'}}; }};`;
    const loaded = await rules.load(path.join(folderWith({'rule.js': source}), 'rule.js'));
    const {proxy, url} = await startPair({mode: 'replay', rules: loaded});
    assert.equal((await send(proxy, url)).status, 501);
    assert.equal(proxy.report().misses.length, 1);
  });
});
