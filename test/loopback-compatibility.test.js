const assert = require('node:assert/strict');
const dns = require('node:dns');
const {IncomingMessage} = require('node:http');
const {setTimeout: sleep} = require('node:timers/promises');
const {format} = require('node:util');
const axios = require('axios');
const {HttpCachingProxy} = require('..');
const {startBackend} = require('./support/backend');
const {afterTest} = require('./support/cleanup');
const {tempFolder} = require('./support/files');
const {startProxy} = require('./support/proxy');

function replace(object, name, value) {
  const original = object[name];
  afterTest(() => (object[name] = original));
  object[name] = value;
}

function request(proxy, url, options) {
  const {hostname: host, port} = new URL(proxy.url);
  return axios({url, proxy: {protocol: 'http', host, port: Number(port)}, validateStatus: null, ...options});
}

const startFailingBackend = () => startBackend((req, res) => res.destroy());

describe('a suite written for @loopback/http-caching-proxy', () => {
  it('is told when cachePath is missing', () => {
    for (const options of [undefined, {}, {cachePath: ''}]) {
      assert.throws(() => new HttpCachingProxy(options), {message: /^Required option missing: "cachePath"/});
    }
  });

  it('has its method, headers and body forwarded, and gets the answer', async () => {
    const backend = await startBackend((req, res) => {
      res.writeHead(201, {'x-server': `${req.method} ${req.headers['x-client']}`}).end(req.body);
    });
    const options = {method: 'POST', headers: {'x-client': 'test'}, data: 'a text body'};
    const {status, headers, data} = await request(await startProxy(), backend.url, options);
    assert.deepEqual([status, headers['x-server'], data], [201, 'POST test', 'a text body']);
  });

  it('gets the cached answer until the ttl is over', async () => {
    const backend = await startBackend((req, res) => res.end(String(backend.requests.length)));
    for (const [ttl, expected] of [
      [undefined, [1, 1]],
      [1, [2, 3]],
    ]) {
      const proxy = await startProxy({ttl});
      const first = await request(proxy, backend.url);
      await sleep(10);
      assert.deepEqual([first.data, (await request(proxy, backend.url)).data], expected);
    }
  });

  it('gets the usual 502 for an unknown host', async () => {
    const proxy = await startProxy();
    replace(dns, 'lookup', (name, options, callback) => {
      const error = Object.assign(new Error(`getaddrinfo ENOTFOUND ${name}`), {code: 'ENOTFOUND'});
      process.nextTick(callback, error);
    });
    const {status, data} = await request(proxy, 'http://unknown.test/');
    assert.equal(status, 502);
    assert.match(data, /^Error: getaddrinfo ENOTFOUND unknown\.test/);
  });

  it('gets the usual 502 for a time-out', async () => {
    const backend = await startBackend(() => {});
    const {status, data} = await request(await startProxy({timeout: 1}), backend.url);
    assert.deepEqual([status, data], [502, 'AxiosError: timeout of 1ms exceeded']);
  });

  it('can override logError', async () => {
    const calls = [];
    class Watched extends HttpCachingProxy {
      logError(...call) {
        calls.push(call);
      }
    }
    const proxy = new Watched({cachePath: tempFolder()});
    afterTest(() => proxy.stop());
    await proxy.start();
    const backend = await startFailingBackend();
    await request(proxy, `${backend.url}/a`);
    assert.equal(calls.length, 1);
    const [[incoming, error]] = calls;
    assert.ok(incoming instanceof IncomingMessage && error instanceof Error);
    assert.deepEqual([incoming.url, error.message], [`${backend.url}/a`, 'socket hang up']);
  });

  it('sees errors on the console unless logError is false', async () => {
    const backend = await startFailingBackend();
    const lines = [];
    replace(console, 'error', (...parts) => lines.push(format(...parts)));
    await request(await startProxy({logError: false}), `${backend.url}/quiet`);
    await request(await startProxy({logError: undefined}), `${backend.url}/loud`);
    assert.equal(lines.length, 1);
    assert.ok(lines[0].startsWith(`Cannot proxy GET ${backend.url}/loud.`), lines[0]);
  });
});
