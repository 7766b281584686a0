const assert = require('node:assert/strict');
const {startBackend} = require('../support/backend');
const {send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');
const {onlyEntry} = require('../support/snapshots');
const {get} = require('../support/tunnel');
const {dial} = require('../support/wire');

const direct = async (proxy, path) => get(await dial(proxy), new URL(proxy.url).host, path);

/** A target that redirects to whatever `?to=` says, and otherwise echoes the host and path. */
async function startTarget() {
  const handler = (req, res) => {
    const to = new URLSearchParams(req.url.split('?')[1]).get('to');
    if (to) res.writeHead(302, {Location: to});
    res.end(req.headers.host + req.url);
  };
  const backend = await startBackend(handler, {tls: true, host: 'api.test'});
  return {backend, proxy: await startProxy({target: backend.url, upstream: backend.upstream})};
}

describe('target', () => {
  it("forwards the raw path under the target's name, and shares the snapshot with proxied requests", async () => {
    const {backend, proxy} = await startTarget();
    const expected = `api.test:${backend.port}//a/../b?c=%zz`;
    assert.equal((await direct(proxy, '//a/../b?c=%zz')).body, expected);
    assert.equal((await send(await replayOf(proxy, backend), `${backend.url}//a/../b?c=%zz`)).text, expected);
  });

  it('still proxies other hosts', async () => {
    const {proxy} = await startTarget();
    const other = await startBackend((req, res) => res.end('other'));
    assert.equal((await send(proxy, other.url)).text, 'other');
  });

  it('brings redirects back to the proxy, live and on replay, and stores the original', async () => {
    const {backend, proxy} = await startTarget();
    const location = `${backend.url}/next/../%2f?a=1#top`;
    const path = `/?to=${encodeURIComponent(location)}`;
    assert.equal((await direct(proxy, path)).header('location'), `${proxy.url}/next/../%2f?a=1#top`);
    assert.equal(onlyEntry(proxy).response.redirectURL, location);
    const replay = await replayOf(proxy, backend, {target: backend.url});
    assert.equal((await direct(replay, path)).header('location'), `${replay.url}/next/../%2f?a=1#top`);
    assert.equal((await send(replay, backend.url + path)).headers.location, location);
  });

  it('knows the target in any spelling, and leaves other redirects alone', async () => {
    const {backend, proxy} = await startTarget();
    const redirect = async to => (await direct(proxy, `/?to=${encodeURIComponent(to)}`)).header('location');
    for (const to of [`//api.test:${backend.port}/x`, `HTTPS://API.test:${backend.port}/x`]) {
      assert.equal(await redirect(to), `${proxy.url}/x`);
    }
    for (const to of ['/x', '../x', `${backend.url}0/x`, 'https://api.test.other.test/', 'http://[bad']) {
      assert.equal(await redirect(to), to);
    }
  });
});
