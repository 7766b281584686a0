const {once} = require('node:events');
const http = require('node:http');
const {body, headers} = require('../support/answer');

exports.start = async () => {
  // As in the proxy, so that neither sends a Keep-Alive header or runs an idle timer.
  const server = http.createServer({keepAliveTimeout: 0}, (req, res) =>
    res.writeHead(200, headers).end(body),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};
