const assert = require('node:assert/strict');
const {randomUUID} = require('node:crypto');
const zlib = require('node:zlib');
const {startBackend} = require('../support/backend');
const {startProxy} = require('../support/proxy');
const {programPath, recordThenReplay} = require('./support/record-replay');
const {requireCommand} = require('./support/tools');

const PAGE = `<!doctype html>
<title>Café ☕</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/style.css">
<script type="module" src="/app.js"></script>
<img src="/pixel.bmp"><output></output>`;

const SCRIPT = `addEventListener('load', async () => {
  const canvas = new OffscreenCanvas(1, 1).getContext('2d');
  canvas.drawImage(document.images[0], 0, 0);
  const post = async body => (await fetch('/api', {method: 'POST', body})).json();
  document.querySelector('output').textContent = JSON.stringify({
    secure: isSecureContext,
    color: getComputedStyle(document.body).color,
    pixel: [...canvas.getImageData(0, 0, 1, 1).data],
    answers: [await post('first'), await post('second')],
  });
});`;

// A file header, a 1x1 24-bit core header, and one padded blue-green-red pixel.
const PIXEL = Buffer.from('424d1e000000000000001a000000' + '0c0000000100010001001800' + 'c8643200', 'hex');

function site(visitId) {
  return (req, res) => {
    const send = (type, body, headers) => res.writeHead(200, {'Content-Type': type, ...headers}).end(body);
    switch (req.url) {
      case '/':
        return res.writeHead(302, {Location: '/shop', 'Set-Cookie': 'visitor=new-customer; Secure'}).end();
      case '/shop':
        return send('text/html; charset=utf-8', zlib.gzipSync(PAGE), {'Content-Encoding': 'gzip'});
      case '/app.js':
        return send('text/javascript', zlib.brotliCompressSync(SCRIPT), {'Content-Encoding': 'br'});
      case '/style.css':
        return send('text/css', 'body {color: rgb(1, 2, 3)}');
      case '/pixel.bmp':
        return send('image/bmp', PIXEL);
      case '/api':
        return send('application/json', JSON.stringify(`${req.body} ${visitId}`));
      default:
        return res.writeHead(404).end();
    }
  };
}

describe('Chromium', () => {
  it('shows the same HTTPS page, with its script, style, image and fetches, live and replayed', async () => {
    const chromium = requireCommand('chromium');
    const visitId = randomUUID();
    const backend = await startBackend(site(visitId), {tls: true, host: 'shop.test'});
    // Every proxy of one user has the same CA.
    const {spki} = (await startProxy()).ca;

    const {recorded, replayed} = await recordThenReplay(backend, async run =>
      JSON.parse(await run([process.execPath, programPath('browser.js'), chromium, spki, backend.url])),
    );

    assert.deepEqual(recorded, {
      url: `${backend.url}/shop`,
      title: 'Café ☕',
      cookies: ['visitor'],
      secure: true,
      color: 'rgb(1, 2, 3)',
      pixel: [50, 100, 200, 255],
      answers: [`first ${visitId}`, `second ${visitId}`],
    });
    assert.deepEqual(replayed, recorded);
  });
});
