const {replayRates} = require('../support/replay-rate');

exports.title = 'replay rate of a 2 KB JSON snapshot over HTTP';
exports.run = (folder, peers) => replayRates(folder, ['bare', 'hcp', ...peers], {});
