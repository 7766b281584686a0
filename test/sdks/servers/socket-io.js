const http = require('node:http');
const {Server} = require('socket.io');

const COOKING_MS = 30;

module.exports = () => {
  const departures = [];
  const server = http.createServer((req, res) => {
    if (req.url !== '/departures') return res.writeHead(404).end();
    res.writeHead(200, {'Content-Type': 'application/json'}).end(JSON.stringify(departures));
  });

  let orders = 0;
  new Server(server, {transports: ['polling'], serveClient: false}).on('connection', socket => {
    socket.on('order', (dish, acknowledge) => {
      const number = ++orders;
      acknowledge({number});
      // Later, so that the push answers a poll that is already waiting.
      setTimeout(() => socket.emit('ready', {number, dish}), COOKING_MS);
    });
    socket.on('disconnect', reason => departures.push(reason));
  });
  return server;
};
