const {replayRates} = require('../support/replay-rate');

exports.title = 'replay rate of a 2 KB JSON snapshot over HTTPS through CONNECT';

// Of the peers, only mockttp takes CONNECT.
exports.run = (folder, peers) =>
  replayRates(folder, ['bare', 'hcp', ...peers.filter(name => name === 'mockttp')], {secure: true});
