const talkback = require('talkback');

exports.start = async ({folder, backend}) => {
  const server = talkback({host: backend, path: folder, port: 0, silent: true, summary: false});
  const listening = await new Promise(resolve => {
    const started = server.start(() => resolve(started));
  });
  return listening.address().port;
};
