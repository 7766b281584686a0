const assert = require('node:assert/strict');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const {startProject, summariesIn} = require('../runners/support');
const {serve, startBackend} = require('../support/backend');
const {snapshotFiles} = require('../support/files');
const {launchOptions} = require('./support/browser');

const PLAYWRIGHT = [require.resolve('@playwright/test/cli'), 'test', '--reporter=list'];
const CI = {CI: 'true'};
const HEAD = `const {test, expect} = require('http-caching-proxy/playwright'); const {call} = require('./client');\n`;

/** It asks the backend for the path that it is asked for. Under /detached it does so from a timer of its own. */
const APP = `
const http = require('node:http');
const {call} = require('./client');
const jobs = [];
setInterval(() => jobs.shift()?.(), 10);
const get = path => new Promise(done => http.get('http://api.test' + path, answer => answer.on('data', done)));
const server = http.createServer(async (req, res) => {
  res.setHeader('Content-Type', 'text/html');
  if (req.url === '/') return res.end();
  if (req.url === '/detached') return jobs.push(async () => res.end(String(await call(req.url))));
  res.end(await call(req.url) + ' ' + await get(req.url));
});
call('/settings').then(() => server.listen(process.env.PORT, '127.0.0.1'));`;

async function configOf({hasApp}) {
  const {port, stop} = await serve(net.createServer());
  await stop();
  const app = {command: 'node app.js', url: `http://127.0.0.1:${port}/`, env: {PORT: `${port}`}};
  const browser = launchOptions();
  browser.args.push('--log-net-log=net-log.json');
  const config = {
    fullyParallel: true,
    workers: 2,
    timeout: 60_000,
    use: {baseURL: app.url, launchOptions: browser},
    // The package is linked, so Playwright would take it for the project's own source.
    build: {external: ['**/dist/**']},
  };
  const webServer = hasApp && `require('http-caching-proxy/playwright').proxied(${JSON.stringify(app)})`;
  return `module.exports = {...${JSON.stringify(config)}, webServer: ${webServer || undefined}};`;
}

async function startPlaywright(spec, {hasApp = false} = {}) {
  const project = await startProject({
    'playwright.config.js': await configOf({hasApp}),
    'app.js': APP,
    'a.spec.js': HEAD + spec,
  });
  const playwright = (args = [], env = {}) =>
    project.run([...PLAYWRIGHT, ...args], {FORCE_COLOR: '0', ...env});
  async function passes(...args) {
    const result = await playwright(...args);
    assert.deepEqual([result.code, summariesIn(result.output).length], [0, 1], result.output);
    return result;
  }
  return {...project, playwright, passes};
}

/** Where Chromium's own log says that it has sent requests, without the ports. */
function waysOutIn(netLog) {
  const ways = fs.readFileSync(netLog, 'utf8').match(/(?<="proxy_info":")[^":]+/g);
  return [...new Set(ways)];
}

describe('http-caching-proxy/playwright', () => {
  it("records a page over HTTPS, `request`, Node's calls and the hooks, and nothing of Chromium's own", async () => {
    const project = await startPlaywright(`
      test.describe('shop', () => {
        let first;
        test.beforeAll(async () => (first = await call('/count')));
        test.beforeAll(({request}) => request.get('http://api.test/count'));
        test.afterAll(() => call('/count'));
        test('counts', async () => expect(await call('/count')).toBeGreaterThan(first));
      });
      test('browses', async ({page, request, proxy}) => {
        const seen = proxy.waitFor('*/page');
        await page.goto('https://site.test/page');
        await expect(page.locator('h1')).toHaveText('Sign in');
        expect((await seen).scope).toMatch(/browses/);
        expect(await (await request.get('https://site.test/data')).text()).toContain('Sign in');
        await page.waitForTimeout(1500);
      });`);
    const site = await startBackend(
      (_, res) =>
        res
          .setHeader('Content-Type', 'text/html')
          .end('<h1>Sign in</h1><form><input name=email><input type=password></form>'),
      {tls: true, host: 'site.test'},
    );
    const hosts = {'api.test': `127.0.0.1:${project.backend.port}`, 'site.test': `127.0.0.1:${site.port}`};
    project.write('hcp.config.json', JSON.stringify({upstream: {hosts, ca: site.upstream.ca}}));
    const offline = {NODE_OPTIONS: `--require "${path.join(__dirname, 'support/loopback-only.js')}"`};

    const {output} = await project.passes([], offline);
    assert.doesNotMatch(output, /Cannot proxy/);
    assert.deepEqual(waysOutIn(path.join(project.folder, 'net-log.json')), ['PROXY 127.0.0.1']);
    assert.deepEqual(project.scopes(), [
      'a-spec/browses',
      'a-spec/shop-after-all',
      'a-spec/shop-before-all',
      'a-spec/shop-before-all-2',
      'a-spec/shop-counts',
    ]);
    assert.equal(snapshotFiles(project.snapshots).length, 6);
    await Promise.all([project.backend.stop(), site.stop()]);
    await project.passes(['--workers=1'], CI);
  });

  it('gives parallel tests their own server-side answers, and fails the one whose app missed or cannot tell whose it is', async () => {
    const spec = `
      for (const name of ['one', 'two'])
        test(name, async ({request}) => {
          const answer = await (await request.get('/count')).text();
          const own = require('node:path').join(__dirname, name + '.txt');
          if (process.env.CI) expect(answer).toBe(require('node:fs').readFileSync(own, 'utf8'));
          else require('node:fs').writeFileSync(own, answer);
        });`;
    const project = await startPlaywright(spec, {hasApp: true});
    await project.passes();
    assert.deepEqual(project.scopes(), ['', 'a-spec/one', 'a-spec/two']);
    assert.deepEqual(
      project.backend.requests.filter(({headers}) => headers['x-hcp-scope']),
      [],
    );
    assert.equal((await project.prune()).stdout, '');
    await project.backend.stop();

    project.write(
      'a.spec.js',
      `${HEAD}${spec}
      test('swallows', ({request}) => request.get('/new'));
      test('detached', ({request}) => request.get('/detached'));`,
    );
    const missed = await project.playwright(['--grep-invert', 'detached'], CI);
    assert.match(
      missed.output,
      /› swallows[ ─]*\s+Error: No snapshot for GET http:\/\/api.test\/new[^]*1 failed[^]*2 passed/,
    );
    const refused = await project.playwright(['--grep', 'detached'], CI);
    assert.match(refused.output, /Error: The app under test sent a GET to api.test without X-Hcp-Scope/);
    const alone = await project.playwright(['--grep', 'detached', '--workers=1'], CI);
    assert.match(alone.output, /Error: No snapshot for GET http:\/\/api.test\/detached/);
  });

  it('keeps the retry that passed, and lets hcp prune go on only after a whole run that passed', async () => {
    const flaky = `test('flaky', async () => expect(await call('/count')).toBeGreaterThan(1));`;
    const other = `test('other', () => call('/items'));`;
    const group = `test.describe('group', () => {
      test.skip(() => Boolean(process.env.CI));
      test.beforeAll(() => call('/items'));
      test('skipped', () => call('/items'));
    });`;
    const project = await startPlaywright(`${flaky}${other}${group} test('gone', () => call('/items'));`);
    assert.match((await project.passes(['--retries=1'])).output, /1 flaky/);
    assert.equal((await project.prune()).code, 0);
    const before = project.scopes();
    await project.backend.stop();

    project.write('a.spec.js', `${HEAD}${flaky}${other}${group} test.fail('new', () => call('/new'));`);
    await project.passes(['--grep', 'flaky'], CI);
    assert.match((await project.prune()).stderr, /left tests out/);
    assert.equal((await project.playwright(['--grep', 'new'], CI)).code, 1);
    assert.match((await project.prune()).stderr, /a.spec.js failed/);

    project.write('a.spec.js', HEAD + flaky + other + group);
    await project.passes([], CI);
    assert.equal((await project.prune()).code, 0);
    assert.deepEqual(
      project.scopes(),
      before.filter(name => name !== 'a-spec/gone'),
    );
  });
});
