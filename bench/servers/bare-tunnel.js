const {once} = require('node:events');
const http = require('node:http');
const {createSecureContext, TLSSocket} = require('node:tls');

/** The least that a proxy can do: it takes CONNECT, and has its certificate already. */
exports.start = async ({tls}) => {
  const secureContext = createSecureContext(tls);
  const server = http.createServer().on('connect', (_request, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    const secured = new TLSSocket(socket, {isServer: true, secureContext});
    secured.on('error', () => {}).on('end', secured.end);
    secured.resume();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return server.address().port;
};
