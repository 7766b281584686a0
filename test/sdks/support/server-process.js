// Runs one of ../servers on loopback, and tells the parent which requests have reached it.
const {subscribe} = require('node:diagnostics_channel');
require('../../clients/support/loopback-only');

const [name, port] = process.argv.slice(2);
const calls = [];

// Not a 'request' listener, because some servers remove or wrap those.
subscribe('http.server.request.start', ({request}) => calls.push(`${request.method} ${request.url}`));
process.on('message', () => process.send(calls));
process.on('disconnect', () => process.exit());

Promise.resolve(require(`../servers/${name}`)()).then(server =>
  server.listen(Number(port), '127.0.0.1', () => process.send(server.address().port)),
);
