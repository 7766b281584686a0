const {RecordReplayServer} = require('proxay/dist/server');

exports.start = async ({folder, backend, replays}) => {
  const initialMode = replays ? 'replay' : 'record';
  const proxay = new RecordReplayServer({
    initialMode,
    tapeDir: folder,
    host: backend,
    defaultTapeName: 'tape',
  });
  await proxay.start(0);
  return proxay.server.address().port;
};
