const assert = require('node:assert/strict');
const {once} = require('node:events');
const http = require('node:http');
const {text} = require('node:stream/consumers');

const items = Array.from({length: 40}, (_, id) => ({id, name: `item ${id}`, inStock: id % 3 > 0}));
const unpadded = JSON.stringify({items, padding: ''}).length;

/** The 2 KB JSON answer that every server gives. */
const body = Buffer.from(JSON.stringify({items, padding: '.'.repeat(2048 - unpadded)}));
const headers = {
  'content-type': 'application/json',
  'content-length': String(body.length),
  date: new Date(0).toUTCString(),
};

/** Asks the server on `port` for `url` as wrk does, checks the answer, and resolves with its size on the wire. */
async function checkAnswer(port, url) {
  const agent = new http.Agent({keepAlive: true});
  try {
    const signal = AbortSignal.timeout(10000);
    const request = http.get({
      host: '127.0.0.1',
      port,
      path: url,
      headers: {Host: new URL(url).host},
      agent,
      signal,
    });
    const [response] = await once(request, 'response');
    const {socket} = response;
    assert.equal(await text(response), body.toString());
    assert.equal(response.statusCode, 200);
    for (const [name, value] of Object.entries(headers)) assert.equal(response.headers[name], value);
    return socket.bytesRead;
  } finally {
    agent.destroy();
  }
}

module.exports = {body, headers, checkAnswer};
