// Records a stream of server-sent events, stops the backend, and replays it at once and at the recorded pace.
const {once} = require('node:events');
const fs = require('node:fs');
const http = require('node:http');
const os = require('node:os');
const path = require('node:path');
const {setTimeout: sleep} = require('node:timers/promises');
const {HttpCachingProxy} = require('http-caching-proxy');

const backend = http.createServer(async (_request, response) => {
  response.writeHead(200, {'Content-Type': 'text/event-stream'});
  for (const word of ['Once', 'upon', 'a', 'time']) {
    response.write(`data: ${word}\n\n`);
    await sleep(150);
  }
  response.end();
});

async function listen(title, url, options) {
  const proxy = new HttpCachingProxy({loopback: true, ...options});
  await proxy.start();
  proxy.intercept();
  console.log(title);
  const start = performance.now();
  for await (const text of (await fetch(url)).body.pipeThrough(new TextDecoderStream())) {
    const time = `${Math.round(performance.now() - start)} ms`.padStart(9);
    for (const event of text.trim().split('\n\n')) console.log(time, event);
  }
  await proxy.stop();
}

async function main() {
  const cachePath = fs.mkdtempSync(path.join(os.tmpdir(), 'hcp-streaming-'));
  await once(backend.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${backend.address().port}/story`;
  await listen('Recording:', url, {cachePath});
  backend.close();
  await listen('Replaying, with the backend stopped:', url, {cachePath, mode: 'replay'});
  await listen("Replaying with timing: 'recorded':", url, {cachePath, mode: 'replay', timing: 'recorded'});
  fs.rmSync(cachePath, {recursive: true});
}

main();
