const assert = require('node:assert/strict');
const fs = require('node:fs');
const net = require('node:net');
const vm = require('node:vm');
const exported = require('..');
const {startBackend} = require('./support/backend');
const {afterTest} = require('./support/cleanup');
const {tempFolder} = require('./support/files');
const {send, startProxy} = require('./support/proxy');

const page = fs.readFileSync(`${__dirname}/../docs/migrating.md`, 'utf8');

const CHECKS = {
  'AnyProxy 4': async ({text}) => assert.equal(await text('/a'), '/a!'),
  'AnyProxy 3': async ({text}) => assert.equal(await text('/local'), 'from here'),
  'netsleuth scripts': async ({text}) => assert.equal(await text('/fake'), '{"fake":"data"}'),
  async 'Mitm.js'() {
    assert.equal(String(await net.connect(5432, 'db.test').toArray()), 'ready');
    const response = await fetch('https://pay.test/');
    assert.deepEqual([response.status, await response.text()], [402, 'pay first']);
  },
  async 'client-http-proxy'({text, proxy}) {
    assert.equal(await text('/v1/a'), '/v2/a');
    assert.equal((await send(proxy, 'http://old.test/a?b')).headers.location, 'https://new.test/a?b');
  },
  'mitm-proxy': async ({text, logged}) =>
    assert.deepEqual([await text('/ABC'), logged], ['/abc', ['4 bytes']]),
  SockMITM: async ({text}) => assert.equal(await text('/abc'), '/ABC'),
  async 'transparent-proxy'({gateway, backend}) {
    await gateway.start();
    afterTest(() => gateway.stop());
    assert.equal((await send(gateway, backend.url)).status, 407);
    assert.equal(
      (await send(gateway, backend.url, {headers: {'Proxy-Authorization': `Basic ${btoa('ci:example')}`}}))
        .status,
      200,
    );
  },
};

describe('the recipes in docs/migrating.md', () => {
  for (const [tool, check] of Object.entries(CHECKS)) {
    it(tool, async () => {
      const [, code] = /```js\n([^]*?)```/.exec(page.slice(page.indexOf(`## ${tool}\n`)));
      const backend = await startBackend((req, res) => res.end(req.url));
      const [proxy, logged] = [await startProxy(), []];
      const scope = {...exported, proxy, console: {log: line => void logged.push(line)}};
      const source = `${code.replace("'snapshots'", JSON.stringify(tempFolder()))}; return typeof gateway === 'object' && gateway`;
      const gateway = vm.compileFunction(source, Object.keys(scope))(...Object.values(scope));
      await check({
        proxy,
        backend,
        gateway,
        logged,
        text: async target => (await send(proxy, backend.url + target)).text,
      });
    });
  }
});
