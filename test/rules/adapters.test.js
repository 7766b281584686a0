const assert = require('node:assert/strict');
const {hash} = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const {rules} = require('../..');
const {backendAuthority, startBackend} = require('../support/backend');
const {fetching, folderWith, hcp, launchHcp} = require('../support/cli');
const {snapshotFiles} = require('../support/files');
const {send, startProxy} = require('../support/proxy');
const {get, secureTunnel, tunnel} = require('../support/tunnel');
const {until} = require('../support/waiting');

const ANYPROXY4 = `module.exports = {
  summary: 'example',
  *beforeSendRequest({url, requestOptions}) {
    if (url.endsWith('/local')) return {response: {statusCode: 202, header: {'X-From': 'rule'}, body: 'local'}};
    requestOptions.headers['X-Added'] = yield Promise.resolve('yes');
    return {requestOptions: {...requestOptions, path: '/moved'}, requestData: 'new'};
  },
  async beforeSendResponse(_detail, {response}) {
    response.body += '!';
    return {response: {...response, statusCode: 203}};
  },
  *onError(_detail, error) { return {response: {statusCode: 299, header: {}, body: error.code}}; },
};`;
const ANYPROXY3 = `module.exports = {
  shouldUseLocalResponse: req => req.url.endsWith('/local'),
  dealLocalResponse: (req, body, done) => setTimeout(done, 1, 202, {'X-From': 'rule'}, 'local'),
  replaceRequestOption: (req, option) => ({...option, path: '/moved', headers: {...option.headers, 'x-added': 'yes'}}),
  replaceRequestData: () => 'new',
  replaceResponseStatusCode: () => 203,
  replaceServerResDataAsync: (req, res, data, done) => done(data + '!'),
  pauseBeforeSendingResponse: () => 1,
};`;
const NETSLEUTH = `host.stopOnError = true;
host.on('request', async req => {
  if (req.url === '/local') return req.respond(202, {'X-From': 'rule'}, 'local');
  if (req.url === '/blocked') return false;
  if (req.url === '/broken') throw new Error('oops');
  req.headers['x-added'] = 'yes';
  req.on('response', res => res.url || void (res.statusCode = 203, res.setBody({changed: true})));
});`;

async function setUp(files, source) {
  const backend = await startBackend((req, res) =>
    res.end(`${req.url} ${req.headers['x-added']} ${req.body}`),
  );
  const proxy = await startProxy({rules: await rules.load(path.join(folderWith(files), source))});
  const ask = target => send(proxy, backend.url + target, {method: 'POST', body: target});
  const local = await ask('/local');
  assert.deepEqual([local.status, local.headers['x-from'], local.text], [202, 'rule', 'local']);
  return {backend, proxy, ask};
}

describe('rule files', () => {
  for (const [version, source] of [
    [4, ANYPROXY4],
    [3, ANYPROXY3],
  ]) {
    it(`of AnyProxy ${version} run unchanged, from a package`, async () => {
      const {ask} = await setUp({'my-rule/index.js': source}, 'my-rule');
      const {status, text} = await ask('/a');
      assert.deepEqual([status, text], [203, '/moved yes new!']);
    });
  }

  it("of AnyProxy 4 answer a backend's failure", async () => {
    const {ask, backend} = await setUp({'rule.js': ANYPROXY4}, 'rule.js');
    await backend.stop();
    assert.equal((await ask('/a')).text, 'ECONNREFUSED');
  });

  for (const [version, moduleFor] of [
    [
      4,
      decide => ({
        *beforeDealHttpsRequest({host}) {
          return yield Promise.resolve(decide(host));
        },
      }),
    ],
    [3, decide => ({shouldInterceptHttpsReq: req => decide(req.headers.host)})],
  ]) {
    it(`of AnyProxy ${version} choose between decrypting and tunnelling`, async () => {
      const backend = await startBackend((_req, res) => res.end('ok'), {tls: true, host: 'api.test'});
      const {host} = new URL(backend.url);
      const asked = [];
      const rule = rules.anyproxy(moduleFor(target => asked.push(target) > 1));
      const proxy = await startProxy({upstream: backend.upstream, rules: [rule]});
      for (const [ca, stored] of [
        [backendAuthority().info.cert, 0],
        [proxy.ca.cert, 1],
      ]) {
        const {body} = await get(await secureTunnel(proxy, host, {ca}), host);
        assert.deepEqual([body, snapshotFiles(proxy.cachePath).length], ['ok', stored]);
      }
      assert.deepEqual(asked, [host, host]);
    });
  }

  it('of AnyProxy 4 hear of a tunnel that cannot be opened', async () => {
    const backend = await startBackend(() => {});
    await backend.stop();
    const heard = [];
    const rule = rules.anyproxy({
      beforeDealHttpsRequest: async () => false,
      onConnectError: async ({host}, error) => void heard.push(host, error.code),
    });
    const {host} = new URL(backend.url);
    await assert.rejects(tunnel(await startProxy({rules: [rule]}), host), {actual: 502});
    assert.deepEqual(heard, [host, 'ECONNREFUSED']);
  });

  it('of AnyProxy leave an event stream as it is, whatever they make of its empty body', async () => {
    const backend = await startBackend((_req, res) =>
      res.setHeader('Content-Type', 'text/event-stream').end('data: 1\n\n'),
    );
    for (const module of [
      {
        beforeSendResponse: async (_detail, {response}) => ({
          response: {...response, body: `${response.body}!`},
        }),
      },
      {replaceServerResDataAsync: (_req, _res, data, done) => done(data.toString())},
    ]) {
      const proxy = await startProxy({rules: [rules.anyproxy(module)]});
      assert.equal((await send(proxy, backend.url)).text, 'data: 1\n\n');
    }
  });

  it('of AnyProxy pass on a body that cannot be decoded', async () => {
    const backend = await startBackend((req, res) =>
      res
        .writeHead(req.url === '/part' ? 206 : 200, {
          'Content-Encoding': req.url === '/part' ? 'gzip' : 'odd',
        })
        .end(req.body),
    );
    const proxy = await startProxy({rules: [rules.anyproxy({beforeSendResponse: async () => null})]});
    const init = {method: 'PUT', headers: {'Content-Encoding': 'aws-chunked'}, body: 'raw'};
    for (const target of ['/whole', '/part'])
      assert.equal((await send(proxy, backend.url + target, init)).text, 'raw');
  });

  it("send a URL's password to its server, and show it in no error", async () => {
    const server = await startBackend((_req, res) => res.end(ANYPROXY4));
    const source = `${server.url.replace('//', '//me:hush@')}/?key=hush#sha256=${hash('sha256', ANYPROXY4)}`;
    await rules.load(source);
    assert.equal(server.requests[0].headers.authorization, `Basic ${btoa('me:hush')}`);
    await server.stop();
    for (const broken of [source, source.replace('127.0.0.1', '[')])
      await assert.rejects(rules.load(broken), ({message}) => !/hush|fetch failed/.test(message));
  });

  it('of netsleuth run unchanged, each for its target', async () => {
    const {ask, backend} = await setUp(
      {'script/127.0.0.1/a.js': NETSLEUTH, 'script/other.test/b.js': "host.on('request', () => false)"},
      'script',
    );
    const {status, text} = await ask('/a');
    assert.deepEqual(
      [status, text, backend.requests[0].headers['x-added']],
      [203, '{"changed":true}', 'yes'],
    );
    assert.deepEqual([(await ask('/blocked')).status, (await ask('/broken')).status], [450, 502]);
  });

  it('load from a URL only with the pinned hash', async () => {
    const server = await startBackend((_req, res) => res.end(ANYPROXY4));
    await assert.rejects(rules.load(server.url), /add #sha256=/);
    assert.equal(server.requests.length, 0);
    await assert.rejects(rules.load(`${server.url}#sha256=${'0'.repeat(64)}`), /not the pinned one/);
    const proxy = await startProxy({
      rules: await rules.load(`${server.url}#sha256=${hash('sha256', ANYPROXY4)}`),
    });
    assert.equal((await send(proxy, 'http://api.test/local')).text, 'local');
  });

  it('work with hcp run, beside the flags', async () => {
    const cwd = folderWith({'rule.js': NETSLEUTH});
    const args = ['run', '--mode', 'replay', '--rule', 'rule.js', '--block', 'ads.test', '--throttle', '1m'];
    const {code, stdout} = await hcp([...args, ...fetching('https://api.test/local', 'http://ads.test/')], {
      cwd,
    });
    assert.deepEqual([code, stdout], [0, '202 local\n450 Blocked by rule "block".\n\n']);
    assert.match(
      (await hcp(['start', '--rule', 'none.js'])).stderr,
      /^hcp: Cannot load the rule none.js: there is no such file/,
    );
  });

  it('are reloaded by hcp start, unless broken', async () => {
    const says = text => `export default {request: () => ({body: '${text}'})};`;
    const cwd = folderWith({'rule.mjs': says('one')});
    const {child, printed} = launchHcp(['start', '--mode', 'replay', '--rule', 'rule.mjs'], {cwd});
    let log = '';
    child.stderr.on('data', text => (log += text));
    const [, url] = await printed(/Listening on (\S+)/);
    for (const [content, logged] of [
      [says('second'), /reloaded/],
      ['export default {', /keeping the old rules/],
    ]) {
      fs.writeFileSync(path.join(cwd, 'rule.mjs'), content);
      await until(() => logged.test(log));
      assert.equal((await send({url}, 'http://api.test/')).text, 'second');
    }
  });
});
