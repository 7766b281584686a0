const assert = require('node:assert/strict');
const {execFileSync} = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const {proxyEnvironment} = require('../../dist/intercept/environment');
const {backendAuthority} = require('../support/backend');
const {evaluating} = require('../support/cli');
const {tempFolder} = require('../support/files');
const {startProxy} = require('../support/proxy');
const {runThrough, setVariables, startPair} = require('./support');

const read = file => fs.readFileSync(file, 'utf8');
const FETCH = 'fetch(process.env.TARGET).then(response => response.text()).then(console.log)';

const scripts = {
  fetch: FETCH,
  https: `require('https').get(process.env.TARGET, response => response.pipe(process.stdout))`,
  'axios, which also reads HTTPS_PROXY': `require(${JSON.stringify(require.resolve('axios'))})
    .get(process.env.TARGET).then(response => console.log(response.data))`,
  'a worker': `new (require('worker_threads').Worker)(${JSON.stringify(FETCH)}, {eval: true})`,
  'a grandchild': `require('child_process')
    .spawn(process.execPath, ['-e', ${JSON.stringify(FETCH)}], {stdio: 'inherit'})`,
};

describe('proxy.env', () => {
  for (const [name, script] of Object.entries(scripts)) {
    it(`routes a Node child that uses ${name}`, async () => {
      const {proxy, proxied, url} = await startPair({tls: true});
      setVariables({TARGET: `${url}/a`});
      assert.equal(await runThrough(proxy, process.execPath, evaluating(script)), '/a');
      assert.equal(proxied(), 1);
    });
  }

  for (const loopback of [false, true]) {
    it(`${loopback ? 'routes' : 'skips'} localhost with loopback: ${loopback}`, async () => {
      const {proxy, proxied, url} = await startPair({host: '127.0.0.1', loopback});
      setVariables({TARGET: `${url}/a`});
      for (const script of [FETCH, scripts['axios, which also reads HTTPS_PROXY']]) {
        assert.equal(await runThrough(proxy, process.execPath, evaluating(script)), '/a');
      }
      assert.equal(proxied(), loopback ? 2 : 0);
    });
  }

  it('preloads from a path with spaces', async () => {
    const dist = path.join(tempFolder(), 'my project');
    fs.cpSync(path.join(__dirname, '../../dist'), dist, {recursive: true});
    const copy = path.join(dist, 'intercept');
    const {url: proxyUrl, ca} = await startProxy();
    const env = require(path.join(copy, 'environment')).proxyEnvironment({proxyUrl, ca, loopback: false});
    const loaded = execFileSync(process.execPath, ['-p', 'Object.keys(require.cache)[0]'], {env});
    assert.equal(`${loaded}`.trim(), path.join(copy, 'preload.js'));
  });

  it('preloads neither the core nor any package', async () => {
    const {env} = await startProxy();
    const loaded = execFileSync(process.execPath, ['-p', 'Object.keys(require.cache).join("\\n")'], {env});
    const files = `${loaded}`.trim().split('\n');
    assert.match(files[0], /preload\.js$/);
    for (const file of files) assert.match(file, /[\\/]dist[\\/](intercept|support)[\\/](?!core-loader)/);
  });

  it('keeps the options and roots already in use, and adds nothing twice when nested', async () => {
    const {url: proxyUrl, ca} = await startProxy();
    const other = backendAuthority().info;
    setVariables({
      NODE_OPTIONS: '--no-warnings',
      JAVA_TOOL_OPTIONS: '-Xmx1g',
      SSL_CERT_FILE: other.path,
      NODE_EXTRA_CA_CERTS: other.path,
      GIT_SSL_CAINFO: path.join(tempFolder(), 'missing.pem'),
    });
    const env = proxyEnvironment({proxyUrl, ca, loopback: false});
    assert.match(env.NODE_OPTIONS, /^--no-warnings --require ".*preload\.js"$/);
    assert.match(env.JAVA_TOOL_OPTIONS, /^-Xmx1g -Dhttp\.proxyHost=127\.0\.0\.1 /);
    for (const name of ['SSL_CERT_FILE', 'NODE_EXTRA_CA_CERTS', 'GIT_SSL_CAINFO']) {
      assert.equal(read(env[name]), `${ca.cert.trim()}\n${other.cert.trim()}\n`, name);
    }
    setVariables(env);
    assert.deepEqual(proxyEnvironment({proxyUrl, ca, loopback: false}), env);
  });

  it('includes the public roots when no variable names any', async () => {
    setVariables({SSL_CERT_FILE: '', CURL_CA_BUNDLE: ''});
    const proxy = await startProxy();
    const bundle = read(proxy.env.CURL_CA_BUNDLE);
    assert.ok(bundle.startsWith(proxy.ca.cert.trim()));
    assert.ok(bundle.match(/BEGIN CERTIFICATE/g).length > 20);
  });

  it('names the fix when the bundle cannot be written', async () => {
    const {url: proxyUrl, ca} = await startProxy();
    const misplaced = {...ca, path: path.join(tempFolder(), 'missing', 'ca.pem')};
    assert.throws(() => proxyEnvironment({proxyUrl, ca: misplaced, loopback: false}), /missing\. Set caPath/);
  });
});
