const {once} = require('node:events');
const {body, headers} = require('../support/answer');

/** With `tls`, a certificate and key, it speaks HTTPS. */
exports.start = async ({tls}) => {
  const answer = res => res.writeHead(200, headers).end(body);
  // As in the proxy, so that neither sends a Keep-Alive header or runs an idle timer.
  const options = {keepAliveTimeout: 0, ...tls};
  const server = require(tls ? 'node:https' : 'node:http').createServer(options, (req, res) => {
    if (req.method === 'GET') return answer(res);
    const chunks = [];
    req.on('data', chunk => chunks.push(chunk));
    req.on('end', () => Buffer.concat(chunks).length > 0 && answer(res));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};
