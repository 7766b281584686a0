const assert = require('node:assert/strict');

const EVERY_BYTE = Buffer.from(Array.from({length: 256}, (_, byte) => byte));
const EVERY_BYTE_ECHOED = `data:application/octet-stream;base64,${EVERY_BYTE.toString('base64')}`;
const MULTIPART = Buffer.concat([
  Buffer.from('--part\r\nContent-Disposition: form-data; name="title"\r\n\r\nZoë\r\n'),
  Buffer.from('--part\r\nContent-Disposition: form-data; name="upload"; filename="bytes.bin"\r\n'),
  Buffer.from('Content-Type: application/octet-stream\r\n\r\n'),
  EVERY_BYTE,
  Buffer.from('\r\n--part--\r\n'),
]);
const ODD_JSON = '{"big": 12345678901234567890,  "price": 1.50, "name": "\\u00e9"}';

const echoes = expected => answer => {
  const json = JSON.parse(answer.body);
  for (const [name, value] of Object.entries(expected)) assert.deepEqual(json[name], value);
};
const hasLength = length => answer => assert.equal(answer.body.length, length);
const hasText = pattern => answer => assert.match(answer.body.toString(), pattern);
const hasBytes = hex => answer => assert.match(answer.body.toString('hex'), hex);
const hasHeader = (name, value) => answer => assert.equal(answer.headers[name], value);
const upload = (method, path, type, body, check) => ({
  method,
  path,
  headers: {'Content-Type': type},
  body,
  check,
});

/**
 * Requests to httpbin, each with the status (200 unless given) and the check that its answer must pass.
 * A `credentials` body may be redacted in the snapshot, so only its check applies to it.
 */
module.exports = [
  {path: '/get?q=caf%C3%A9&n=1&n=2', check: echoes({args: {q: 'café', n: ['1', '2']}})},
  {path: '/headers', headers: {'X-Probe': 'one two'}, check: hasText(/"X-Probe": ?"one two"/)},
  {path: '/uuid', check: hasText(/[\da-f-]{36}/)},
  {path: '/gzip', check: echoes({gzipped: true})},
  {path: '/deflate', check: echoes({deflated: true})},
  {path: '/brotli', check: echoes({brotli: true})},
  // Debian ships /encoding/utf8 without its sample text.
  {path: '/base64/Wm_DqyDml6XmnKzoqp4g8J-OiQ==', check: hasText(/^Zoë 日本語 🎉$/)},
  {path: '/html', check: hasText(/Moby-Dick/)},
  {path: '/xml', check: hasText(/<slideshow/)},
  {path: '/bytes/100000', check: hasLength(100000)},
  {path: '/stream-bytes/30000?chunk_size=1000', check: hasLength(30000)},
  {path: '/stream/20', check: hasText(/^(\{.*\}\n){20}$/)},
  {path: '/drip?numbytes=5&duration=0.1', check: hasText(/^\*{5}$/)},
  {path: '/range/26', headers: {Range: 'bytes=2-5'}, status: 206, check: hasText(/^cdef$/)},
  {path: '/image/png', check: hasBytes(/^89504e47.*ae426082$/)},
  {path: '/image/jpeg', check: hasBytes(/^ffd8.*ffd9$/)},
  {path: '/image/webp', check: hasBytes(/^52494646.{8}57454250/)},
  {path: '/image/svg', check: hasText(/<\/svg>/)},
  {path: '/redirect/3', follow: true, check: hasText(/"https:\/\/httpbin\.test:\d+\/get"/)},
  {path: '/absolute-redirect/2', follow: true, check: hasText(/"https:\/\/httpbin\.test:\d+\/get"/)},
  {path: '/redirect-to?url=/html&status_code=307', status: 307, check: hasHeader('location', '/html')},
  {path: '/response-headers?X-Twice=a&X-Twice=b', check: hasHeader('x-twice', 'a, b')},
  {path: '/cookies/set?first=1&second=2', status: 302, check: hasHeader('set-cookie', 'first, second')},
  {path: '/cookies', headers: {Cookie: 'flavour=ginger'}, credentials: true, check: hasText(/"flavour"/)},
  {
    path: '/basic-auth/user/passwd',
    headers: {Authorization: `Basic ${btoa('user:passwd')}`},
    credentials: true,
    check: echoes({authenticated: true}),
  },
  {path: '/etag/v1', headers: {'If-None-Match': '"v1"'}, status: 304, check: hasLength(0)},
  {method: 'HEAD', path: '/robots.txt', check: hasHeader('content-length', '30')},
  {path: '/status/204', status: 204, check: hasLength(0)},
  {path: '/status/404', status: 404, check: hasLength(0)},
  {path: '/status/418', status: 418, check: hasText(/teapot/)},
  {path: '/status/500', status: 500, check: hasHeader('x-hcp-error', undefined)},
  upload('POST', '/post', 'application/json', ODD_JSON, echoes({data: ODD_JSON})),
  upload('POST', '/post', 'application/json', '{"other":true}', echoes({json: {other: true}})),
  upload(
    'POST',
    '/post',
    'application/x-www-form-urlencoded',
    'a=b+c&d=%C3%AB',
    echoes({form: {a: 'b c', d: 'ë'}}),
  ),
  upload(
    'POST',
    '/post',
    'multipart/form-data; boundary=part',
    MULTIPART,
    echoes({form: {title: 'Zoë'}, files: {upload: EVERY_BYTE_ECHOED}}),
  ),
  upload('PUT', '/put', 'application/octet-stream', EVERY_BYTE, echoes({data: EVERY_BYTE_ECHOED})),
  // Over 1 MiB, curl sends Expect: 100-continue.
  upload('PUT', '/put', 'text/plain', 'long'.repeat(300000), echoes({data: 'long'.repeat(300000)})),
  upload('PATCH', '/patch', 'text/plain; charset=utf-8', '日本語', echoes({data: '日本語'})),
  upload('DELETE', '/delete', 'application/json', '{"id":7}', echoes({json: {id: 7}})),
];
