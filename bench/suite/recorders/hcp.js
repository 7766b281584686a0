const {HttpCachingProxy} = require('../../..');

exports.open = async ({folder, replays}) => {
  const proxy = new HttpCachingProxy({cachePath: folder, mode: replays ? 'replay' : 'auto', loopback: true});
  await proxy.start();
  proxy.intercept();
  return {
    during: (name, test) => (proxy.scope(name), test()),
    close: () => proxy.stop(),
  };
};
