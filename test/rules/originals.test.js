const assert = require('node:assert/strict');
const {mock} = require('node:test');
const {HttpCachingProxy, rules} = require('../..');
const {startBackend} = require('../support/backend');
const {afterTest} = require('../support/cleanup');
const {folderWith} = require('../support/cli');
const {send, startProxy} = require('../support/proxy');
const {dial, message} = require('../support/wire');

describe("other tools' habits", () => {
  it('AnyProxy: a new address keeps the Host header', async () => {
    const backend = await startBackend((req, res) => res.end(req.headers.host));
    const address = {hostname: '127.0.0.1', port: backend.port};
    for (const module of [
      {beforeSendRequest: async ({requestOptions}) => ({requestOptions: {...requestOptions, ...address}})},
      {replaceRequestOption: (_req, options) => ({...options, ...address})},
    ]) {
      const proxy = await startProxy({rules: [rules.anyproxy(module)]});
      assert.equal((await send(proxy, 'http://shop.test/')).text, 'shop.test');
    }
  });

  it("AnyProxy: the HTTPS hook sees the client's own Host", async () => {
    const hosts = [];
    const modules = [
      {shouldInterceptHttpsReq: req => hosts.push([req.url, req.headers.host])},
      {beforeDealHttpsRequest: async ({host, _req}) => hosts.push([host, _req.headers.host])},
    ];
    const client = await dial(
      await startProxy({mode: 'replay', rules: modules.map(one => rules.anyproxy(one))}),
    );
    client.write(message(['CONNECT shop.test:443 HTTP/1.1', 'Host: shop.test']));
    await client.read({headOnly: true});
    assert.deepEqual(hosts, [
      ['shop.test:443', 'shop.test'],
      ['shop.test:443', 'shop.test'],
    ]);
  });

  it('AnyProxy: dealLocalResponse may take no body', async () => {
    const rule = rules.anyproxy({
      shouldUseLocalResponse: () => true,
      dealLocalResponse: (req, callback) => callback(200, {}, req.method),
    });
    assert.equal((await send(await startProxy({rules: [rule]}), 'http://shop.test/')).text, 'GET');
  });

  it('netsleuth: a script can set a header by its method', async () => {
    const backend = await startBackend((req, res) => res.end(req.headers['x-added']));
    const folder = folderWith({'a.js': `host.on('request', req => { req.setHeader('X-Added', 'yes'); });`});
    const proxy = await startProxy({rules: await rules.load(`${folder}/a.js`)});
    assert.equal((await send(proxy, backend.url)).text, 'yes');
  });

  it('LoopBack: a misspelt cachePath is also missing, and an error without a stack is logged itself', () => {
    assert.throws(
      () => new HttpCachingProxy({cachPath: 'a'}),
      /Did you mean "cachePath".* Required option missing: "cachePath"/,
    );
    const logged = mock.method(console, 'error', () => {}).mock;
    afterTest(() => logged.restore());
    const error = Object.assign(new Error('down'), {stack: undefined});
    new HttpCachingProxy({cachePath: folderWith({})}).logError({method: 'GET', url: '/a'}, error);
    assert.deepEqual(logged.calls[0].arguments, ['Cannot proxy %s %s.', 'GET', '/a', error]);
  });
});
