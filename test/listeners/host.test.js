const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const {startBackend} = require('../support/backend');
const {readResponse, send, startProxy} = require('../support/proxy');
const {replayOf} = require('../support/replay');

describe('a Host header that names the proxy', () => {
  it("gives way to the URL's host, for the backend and for matching", async () => {
    const backend = await startBackend((req, res) => res.end(req.headers.host), {host: 'api.test'});
    const proxy = await startProxy({upstream: backend.upstream});
    const [response] = await once(http.get(proxy.url, {path: `${backend.url}/`}), 'response');
    const {host} = new URL(backend.url);
    assert.equal((await readResponse(response)).text, host);
    assert.equal((await send(await replayOf(proxy, backend), backend.url)).text, host);
  });
});
