const {HttpCachingProxy} = require('@loopback/http-caching-proxy');

exports.start = async ({folder}) => {
  const proxy = new HttpCachingProxy({cachePath: folder});
  await proxy.start();
  return Number(new URL(proxy.url).port);
};
