const {chunked, latin1, message, startRawBackend} = require('../support/wire');

const everyByte = latin1(Array.from({length: 256}, (_, byte) => byte));
const sized = (body, ...headers) => ({headers: [...headers, `Content-Length: ${body.length}`], body});
const typed = (type, body) => sized(body, `Content-Type: ${type}`);

const answers = {
  'header order, case and repeats': sized('ok', 'zeta: 1', 'X-MiXed: a', 'ALPHA: 2', 'x-mixed: b', 'zeta: 1'),
  'a length before other headers': {headers: ['content-LENGTH: 2', 'X-After: 1'], body: 'ok'},
  'an empty header value': sized('ok', 'X-Empty: '),
  'header names that objects inherit': sized('ok', '__proto__: a', 'constructor: b'),
  'header bytes outside ASCII': sized('ok', 'X-Latin: caf\xe9', `X-Utf8: ${latin1('日本語')}`),
  'a file name outside ASCII': {
    headers: ['Content-Length: 2', `Content-Disposition: attachment; filename="${latin1('é日.txt')}"`],
    body: 'ok',
  },
  'header bytes outside ASCII, chunked': {headers: ['X-Latin: caf\xe9'], body: 'ok', framing: 'chunked'},
  'a header of 30 KiB': sized('ok', `X-Long: ${'a'.repeat(30_000)}`),
  'a Date from long ago': sized('ok', 'Date: Tue, 15 Nov 1994 08:12:31 GMT'),
  'a reason of its own': {status: '200 Tr\xe8s bien, merci', ...sized('ok')},
  'an empty reason': {status: '200 ', ...sized('ok')},
  'an unregistered status': {status: '799 Odd', ...sized('ok')},
  'a 404': {status: '404 Not Found', ...sized('no such thing')},
  'a redirect': {status: '302 Found', ...sized('', 'Location: /elsewhere?a=%zz b')},
  'every byte value': typed('application/octet-stream', everyByte),
  'binary with no type': sized(everyByte),
  'binary labelled as text': typed('text/plain; charset=utf-8', everyByte),
  'invalid UTF-8': typed('application/json', '{"a":"\xc3\x28 \xed\xa0\x80 \xf0\x9f"}'),
  'UTF-8 with a byte-order mark': typed('text/plain', latin1('\ufeffhé 🎉\u2028\r\n\0')),
  'ISO-8859-1': typed('text/plain; charset=ISO-8859-1', everyByte),
  'Windows-1252 with unassigned bytes': typed('text/html; charset=windows-1252', '\x80\x81\x8d\x9d\xe9'),
  'Shift_JIS with two spellings of a sign': typed(
    'text/plain; charset="Shift_JIS"',
    '\x93\xfa\x87\x90\x81\xe0',
  ),
  'UTF-16 big-endian': typed('text/plain; charset=utf-16', '\xfe\xff\0h\0i'),
  'UTF-16 with a lone surrogate': typed('text/plain; charset=utf-16le', 'h\0\0\xd8'),
  'an unknown charset': typed('text/plain; charset=klingon', 'caf\xe9'),
  'a charset named after an encoding of bytes': typed('text/plain; charset=base64', 'not base64!'),
  'JSON as spelt': typed(
    'application/json',
    '{ "b":1.0,\t"a":12345678901234567890,"a":"\\u00e9\\/", "e":1E3}\n\n',
  ),
  'an empty body': typed('application/json', ''),
  'an empty chunked body': {headers: [], body: '', framing: 'chunked'},
  'an unknown coding': sized(everyByte, 'Content-Type: text/plain', 'Content-Encoding: rot13'),
  'announced trailers': {
    headers: ['Trailer: X-Sum'],
    body: 'ok',
    framing: 'chunked',
    trailers: ['X-Sum: 1', 'x-other: caf\xe9', 'X-Sum: 2'],
  },
  'unannounced trailers': {headers: [], body: 'ok', framing: 'chunked', trailers: ['Grpc-Status: 0']},
  'trailers after an empty body': {headers: [], body: '', framing: 'chunked', trailers: ['Grpc-Status: 5']},
  'a body that ends with the connection': {headers: ['Content-Type: text/plain'], body: 'until close'},
  'an HTTP/1.0 answer': {version: '1.0', headers: ['Server: old'], body: 'until close'},
  'the length of a HEAD': {method: 'HEAD', headers: ['Content-Length: 1234'], body: ''},
  'a HEAD without a length': {method: 'HEAD', headers: ['Content-Type: text/plain'], body: ''},
  'a compressed HEAD': {method: 'HEAD', headers: ['Content-Encoding: gzip', 'Content-Length: 77'], body: ''},
  'a 204': {status: '204 No Content', headers: ['X-Done: yes'], body: ''},
  'a 304': {
    status: '304 Not Modified',
    asks: ['If-None-Match: "v1"'],
    headers: ['ETag: "v1"', 'Content-Encoding: gzip', 'Content-Length: 99'],
    body: '',
  },
};

function onTheWire({version = '1.1', status = '200 OK', headers, body, framing, trailers}) {
  const head = [`HTTP/${version} ${status}`, 'Connection: close', ...headers];
  if (framing !== 'chunked') return message(head, body);
  return message([...head, 'Transfer-Encoding: chunked'], chunked(body.split(''), trailers));
}

const startAnswering = () =>
  startRawBackend(({start}) => onTheWire(answers[decodeURIComponent(start.split(/[/ ]/).at(-3))]));

module.exports = {answers, onTheWire, sized, startAnswering};
