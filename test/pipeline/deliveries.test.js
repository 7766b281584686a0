const assert = require('node:assert/strict');
const {once} = require('node:events');
const http2 = require('node:http2');
const https = require('node:https');
const {text} = require('node:stream/consumers');
const {startBackend} = require('../support/backend');
const {open, startProxy} = require('../support/proxy');

/** Each resolves at the head, with the way to read the body. */
const CLIENTS = {
  fetch: async url => {
    const response = await fetch(url);
    return () => response.text();
  },
  'a fetch that streams its request': async url => {
    const response = await fetch(url, {method: 'POST', body: ReadableStream.from(['a']), duplex: 'half'});
    return () => response.text();
  },
  'https.get': async url => {
    const [response] = await once(https.get(url), 'response');
    return () => text(response);
  },
  'a client that is given the proxy': async (url, proxy) => {
    const response = await open(proxy, url);
    return () => text(response);
  },
};

describe('a body that has begun at stop()', () => {
  const half = 'a'.repeat(30_000);

  for (const [name, call] of Object.entries(CLIENTS)) {
    it(`is read later by ${name}, while recording and on replay`, async () => {
      let begun;
      const backend = await startBackend(
        (_req, res) => (begun = res).writeHead(200, {'Content-Length': half.length * 2}).write(half),
        {tls: true, host: 'api.test'},
      );
      let cachePath;
      for (const mode of ['auto', 'replay']) {
        const proxy = await startProxy({mode, cachePath, upstream: backend.upstream});
        ({cachePath} = proxy);
        proxy.intercept();
        const read = await call(backend.url, proxy);
        const stopped = proxy.stop();
        if (mode === 'auto') setImmediate(() => begun.end(half));
        await stopped;
        await backend.stop();
        assert.ok((await read()) === half + half, mode);
      }
    });

    it(`fails for ${name} if it does not end`, async () => {
      const backend = await startBackend((_req, res) => res.write('begun'), {tls: true, host: 'api.test'});
      const proxy = await startProxy({upstream: backend.upstream});
      proxy.intercept();
      const failure = assert.rejects((await call(backend.url, proxy))(), /terminated|aborted/);
      await Promise.all([proxy.stop(), failure]);
    });
  }
});

describe('an HTTP/2 session at stop()', () => {
  it('closes without an error, though its client has only just been answered', async () => {
    for (let round = 0; round < 5; round++) {
      const proxy = await startProxy({mode: 'replay'});
      proxy.intercept();
      const session = http2.connect('https://api.test');
      // It rejects on an error.
      const closed = once(session, 'close');
      const [{':status': status}] = await once(session.request({':path': '/'}).resume(), 'response');
      await Promise.all([proxy.stop(), closed]);
      assert.equal(status, 501);
    }
  });
});
