const path = require('node:path');
const {HttpCachingProxy} = require('../..');

exports.start = async ({folder}) => {
  const proxy = new HttpCachingProxy({
    cachePath: path.join(folder, 'snapshots'),
    caPath: path.join(folder, 'ca'),
  });
  await proxy.start();
  return Number(new URL(proxy.url).port);
};
