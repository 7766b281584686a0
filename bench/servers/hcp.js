const path = require('node:path');
const {HttpCachingProxy} = require('../..');

/** `trusted` is the CA of an HTTPS backend. */
exports.start = async ({folder, trusted}) => {
  const proxy = new HttpCachingProxy({
    cachePath: path.join(folder, 'snapshots'),
    caPath: path.join(folder, 'ca'),
    upstream: {ca: trusted},
  });
  await proxy.start();
  return Number(new URL(proxy.url).port);
};
