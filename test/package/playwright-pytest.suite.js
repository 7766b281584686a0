const assert = require('node:assert/strict');
const fs = require('node:fs');
const net = require('node:net');
const path = require('node:path');
const {requireCommand, requirePython} = require('../clients/support/tools');
const {serve} = require('../support/backend');
const {folderWith, launch} = require('../support/cli');
const {CHECKOUT, MODULES, exec, tarball} = require('./support');

const TYPED_SPEC = `
import {expect, proxied, test} from 'http-caching-proxy/playwright';
import {defineConfig} from '@playwright/test';

defineConfig({webServer: [proxied({command: 'npm start', port: 3000})]});
test.extend<{user: string}>({user: 'ann'})('typed', async ({page, proxy, user}) => {
  await page.goto(user);
  expect((await proxy.waitFor('*')).status).toBe(200);
  // @ts-expect-error
  proxy.nothing();
});`;

describe('the Playwright and pytest examples, from a tarball', () => {
  let project;

  async function succeed(folder, command, args, env) {
    const options = {cwd: path.join(project, folder), env};
    const {code, stdout, stderr} = await launch(command, args, options).ended;
    assert.equal(code, 0, stdout + stderr);
    return stdout + stderr;
  }

  before(() => {
    project = folderWith({'package.json': {private: true}, 'types.ts': TYPED_SPEC, 'types.mts': TYPED_SPEC});
    fs.cpSync(path.join(CHECKOUT, 'examples'), project, {recursive: true});
    exec(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball());
    for (const name of ['@playwright/test', '@types/node']) {
      const link = path.join(project, 'node_modules', name);
      fs.mkdirSync(path.dirname(link), {recursive: true});
      fs.symlinkSync(path.join(MODULES, name), link);
    }
  });

  it('pytest replays with two workers', async () => {
    const args = ['run', '--scope-per-test', '--', requirePython('pytest'), '-m', 'pytest', '-n', '2'];
    const output = await succeed('pytest', path.join(project, 'node_modules/.bin/hcp'), args);
    assert.match(output, /3 passed[^]*hcp: 5 replayed, 0 recorded/);
  });

  it("Playwright replays the app's calls with two workers", async () => {
    const {port, stop} = await serve(net.createServer());
    await stop();
    const env = {PORT: `${port}`, CHROMIUM: requireCommand('chromium')};
    const args = [require.resolve('@playwright/test/cli'), 'test', '--timeout=120000'];
    const output = await succeed('playwright', process.execPath, args, env);
    assert.match(output, /using 2 workers[^]*2 passed[^]*hcp: 4 replayed, 0 recorded/);
  });

  it("has types for Playwright's entry, from CommonJS and from ESM", async () => {
    const flags = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
    await succeed('', path.join(MODULES, '.bin/tsc'), [...flags, 'types.ts', 'types.mts']);
  });
});
