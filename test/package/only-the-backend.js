// Preloaded into the manual's samples. A connection to any other machine reaches the test's backend instead.
const net = require('node:net');

const {connect} = net.Socket.prototype;

net.Socket.prototype.connect = function (...args) {
  const [options] = args.flat();
  const isRemote = options?.host && !/^(?:localhost|127\.|::1)/.test(options.host);
  if (isRemote) Object.assign(options, {host: '127.0.0.1', port: process.env.BACKEND_PORT});
  return connect.apply(this, args);
};
