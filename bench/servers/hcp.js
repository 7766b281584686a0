const path = require('node:path');
const {HttpCachingProxy} = require('../..');

/** `trusted` is the CA of an HTTPS backend, and also the proxy's own. */
exports.start = async ({folder, trusted, redact, mode, scope}) => {
  const proxy = new HttpCachingProxy({
    cachePath: path.join(folder, 'snapshots'),
    caPath: path.join(folder, 'ca'),
    redact,
    mode,
    upstream: {ca: trusted},
  });
  await proxy.start();
  if (scope) proxy.scope(scope);
  process.once('SIGTERM', () => proxy.stop().then(() => process.exit()));
  // An HTTPS client has to be given the CA first.
  if (trusted && proxy.ca.cert !== trusted)
    throw new Error('The proxy has another CA than its clients trust');
  return Number(new URL(proxy.url).port);
};
