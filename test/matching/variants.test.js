const assert = require('node:assert/strict');
const {answers, call, startSite} = require('../support/site');

const get = headers => ({headers});
const MODIFIED = 'Tue, 02 Jan 2024 00:00:00 GMT';
const EARLIER = 'Mon, 01 Jan 2024 00:00:00 GMT';

function document({headers}, res) {
  res.setHeader('ETag', '"v1"').setHeader('Last-Modified', MODIFIED);
  if (headers['if-none-match'] === '"v1"') return res.writeHead(304).end();
  if (!headers.range || (headers['if-range'] ?? '"v1"') !== '"v1"') return res.end('abcdef');
  const [from, to] = headers.range.match(/\d/g).map(Number);
  res.writeHead(206, {'Content-Range': `bytes ${from}-${to}/6`}).end('abcdef'.slice(from, to + 1));
}

const varying = name => (req, res) => {
  const words = {'Bearer first-user-0001': 'one', 'Bearer other-user-0002': 'two'};
  const value = req.headers[name.toLowerCase()] ?? 'none';
  setTimeout(() => res.setHeader('Vary', name).end(words[value] ?? value), 20);
};

describe('variants', () => {
  for (const name of ['Accept-Language', 'X-Forwarded-Host']) {
    it(`follow Vary: ${name}`, async () => {
      const requests = [get({[name]: 'en'}), get({[name]: 'fr'}), '/'];
      const site = await startSite(varying(name));
      assert.deepEqual(await answers(site.proxy, ...requests), ['en', 'fr', 'none']);
      assert.deepEqual(await answers(await site.replay(), ...requests, get({[name]: 'de'})), [
        'en',
        'fr',
        'none',
        501,
      ]);
    });
  }

  it('follow Vary: Authorization, though it is redacted', async () => {
    const requests = ['first-user-0001', 'other-user-0002'].map(token =>
      get({Authorization: `Bearer ${token}`}),
    );
    const site = await startSite(varying('Authorization'));
    assert.deepEqual(await answers(site.proxy, ...requests), ['one', 'two']);
    assert.deepEqual(await answers(await site.replay(), ...requests), ['one', 'two']);
  });

  for (const name of ['User-Agent', 'Accept-Encoding', 'TE']) {
    it(`ignore Vary: ${name}`, async () => {
      const site = await startSite((req, res) => res.setHeader('Vary', name).end('same'));
      await call(site.proxy, get({[name]: 'gzip'}));
      assert.deepEqual(await answers(await site.replay(), get({[name]: 'gzip'}), get({[name]: 'br'})), [
        'same',
        'same',
      ]);
    });
  }

  it('share a call in flight only within one variant', async () => {
    const languages = ['en', 'fr', 'de', 'en', 'fr', 'de'];
    const requests = languages.map(language => get({'Accept-Language': language}));
    const site = await startSite(varying('Accept-Language'));
    const responses = await Promise.all(requests.map(request => call(site.proxy, request)));
    assert.deepEqual(
      responses.map(({text}) => text),
      languages,
    );
    assert.equal(site.backend.requests.length, 3);
    assert.deepEqual(await answers(await site.replay(), ...requests), languages);
  });

  it('follow Range and If-Range', async () => {
    const check = async proxy => {
      for (const [headers, expected] of [
        [{Range: 'bytes=0-1'}, '206 ab'],
        [{Range: 'bytes=2-3'}, '206 cd'],
        [{Range: 'bytes=0-1', 'If-Range': '"v0"'}, '200 abcdef'],
        [{Range: 'bytes=0-1', 'If-Range': '"v1"'}, '206 ab'],
        [{}, '200 abcdef'],
      ]) {
        const {status, text} = await call(proxy, {headers});
        assert.equal(`${status} ${text}`, expected);
      }
    };
    const site = await startSite(document);
    await check(site.proxy);
    await check(await site.replay());
  });

  it('never give a 206 or a 304 to a plain GET', async () => {
    const requests = [get({Range: 'bytes=0-1'}), get({'If-None-Match': '"v1"'})];
    const site = await startSite(document);
    await answers(site.proxy, ...requests);
    const replay = await site.replay();
    assert.deepEqual(
      await answers(replay, ...requests, '/', get({'If-None-Match': '"v0"'})),
      [206, 304, 501, 501],
    );
  });

  it('evaluate conditions against a stored 200', async () => {
    const site = await startSite(document);
    await call(site.proxy, get({'If-None-Match': '"v0"'}));
    const replay = await site.replay();
    for (const [headers, expected] of [
      [{}, 'abcdef'],
      [{'If-None-Match': '"x", W/"v1"'}, 304],
      [{'If-None-Match': '*'}, 304],
      [{'If-None-Match': '"x"', 'If-Modified-Since': MODIFIED}, 'abcdef'],
      [{'If-Modified-Since': MODIFIED}, 304],
      [{'If-Modified-Since': EARLIER}, 'abcdef'],
      [{'If-Match': '"v1"'}, 'abcdef'],
      [{'If-Match': 'W/"v1"'}, 412],
      [{'If-Unmodified-Since': EARLIER}, 412],
    ]) {
      assert.deepEqual(await answers(replay, {headers}), [expected], JSON.stringify(headers));
    }
  });

  it('keep the 200 when a refresh gives a 304', async () => {
    const site = await startSite(document, {ttl: 0});
    await answers(site.proxy, '/', get({'If-None-Match': '"v1"'}));
    assert.deepEqual(await answers(await site.replay(), '/'), ['abcdef']);
  });

  it('keep a 401 apart from the same request with credentials', async () => {
    const requests = [
      '/',
      get({Authorization: 'Bearer wrong-token-0001'}),
      get({Authorization: 'Bearer right-token-0002'}),
    ];
    const site = await startSite((req, res) =>
      res.writeHead(/right/.test(req.headers.authorization) ? 200 : 401).end('in'),
    );
    assert.deepEqual(await answers(site.proxy, ...requests), [401, 401, 'in']);
    assert.deepEqual(await answers(await site.replay(), ...requests), [401, 401, 'in']);
  });
});
