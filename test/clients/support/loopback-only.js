// Preloaded into the proxy, so that whatever a real client asks for, nothing leaves this machine.
const dns = require('node:dns');

const {lookup} = dns;
dns.lookup = (hostname, ...rest) => {
  if (hostname === '127.0.0.1') return lookup(hostname, ...rest);
  const error = new Error(`The client suite looks up no names, but was asked for ${hostname}`);
  process.nextTick(rest.at(-1), Object.assign(error, {code: 'ENOTFOUND'}));
};
