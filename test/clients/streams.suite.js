const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const {WebSocketServer} = require('ws');
const {startBackend} = require('../support/backend');
const {startProxy} = require('../support/proxy');
const {programPath, recordThenReplay} = require('./support/record-replay');
const {requireCommand} = require('./support/tools');

const PAGE = `<!doctype html><link rel="icon" href="data:,"><output></output><script type="module">
  const events = await new Promise(resolve => {
    const [source, seen] = [new EventSource('/events'), []];
    source.onmessage = ({data}) => seen.push(data) === 2 && (source.close(), resolve(seen));
  });
  const chat = await new Promise(resolve => {
    const [socket, seen] = [new WebSocket('wss://' + location.host + '/chat', 'talk'), []];
    socket.onopen = () => socket.send('hi');
    socket.onmessage = ({data}) => seen.push(data);
    socket.onclose = ({code}) => resolve([...seen, code, socket.protocol, socket.extensions.split(';')[0]]);
  });
  document.querySelector('output').textContent = JSON.stringify({events, chat});
</script>`;

describe('streams and HTTP/2 in real clients', () => {
  it('Chromium gets the same EventSource events and WebSocket messages, live and replayed', async () => {
    const chromium = requireCommand('chromium');
    const id = randomUUID();
    const site = (req, res) => {
      if (req.url !== '/events') return res.writeHead(200, {'Content-Type': 'text/html'}).end(PAGE);
      res.writeHead(200, {'Content-Type': 'text/event-stream'}).write('data: first\n\n');
      setTimeout(() => res.write(`data: ${id}\n\n`), 50);
    };
    const backend = await startBackend(site, {tls: true, host: 'feed.test'});
    new WebSocketServer({server: backend.server, perMessageDeflate: true}).on('connection', socket =>
      socket.on('message', data => socket.send(`${data} ${id}`, () => socket.close(4000))),
    );
    const {spki} = (await startProxy()).ca;
    const {recorded, replayed} = await recordThenReplay(backend, async run =>
      JSON.parse(await run([process.execPath, programPath('browser.js'), chromium, spki, backend.url])),
    );
    assert.deepEqual(recorded.events, ['first', id]);
    assert.deepEqual(recorded.chat, [`hi ${id}`, 4000, 'talk', 'permessage-deflate']);
    assert.deepEqual(replayed, recorded);
  });

  it('curl --http2 records, and both versions replay', async () => {
    const curl = requireCommand('curl');
    const id = randomUUID();
    const backend = await startBackend((req, res) => res.end(`${req.body} ${id}`), {
      tls: true,
      host: 'api.test',
    });
    const {recorded, replayed} = await recordThenReplay(backend, async run => [
      await run([curl, '-sS', '--http2', '-d', 'hi', '-w', ' %{http_version}', backend.url]),
      await run([curl, '-sS', '--http1.1', '-d', 'hi', '-w', ' %{http_version}', backend.url]),
    ]);
    assert.deepEqual(recorded, [`hi ${id} 2`, `hi ${id} 1.1`]);
    assert.deepEqual([replayed, backend.requests.length], [recorded, 1]);
  });
});
