const zlib = require('node:zlib');
const {ask, connectThrough, startVersionedBackend} = require('../support/http2');
const {startProxy} = require('../support/proxy');

const headers = {'content-type': 'application/grpc', 'grpc-encoding': 'gzip'};
function framed(flag, message) {
  const prefix = Buffer.from([flag, 0, 0, 0, 0]);
  prefix.writeUInt32BE(message.length, 1);
  return Buffer.concat([prefix, message]);
}
const plain = content => framed(0, Buffer.from(content));
const zipped = content => framed(1, zlib.gzipSync(content));

async function startService(answer, options) {
  const backend = await startVersionedBackend(
    (req, res) => {
      res.addTrailers({'grpc-status': '0'});
      req.resume().on('end', () => res.writeHead(200, headers).end(answer));
    },
    {secure: false},
  );
  const proxy = await startProxy({upstream: backend.upstream, ...options});
  const call = async (body, through = proxy) =>
    ask(await connectThrough(through, backend.url), '/a.B/C', {method: 'POST', headers, body});
  return {backend, proxy, call};
}

module.exports = {framed, plain, zipped, startService};
