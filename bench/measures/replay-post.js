const {jsonWith} = require('../support/answer');
const {replayRates} = require('../support/replay-rate');

exports.title = 'replay rate of a POST with a 2 KB JSON body';
exports.run = (folder, peers) => replayRates(folder, ['bare', 'hcp', ...peers], {body: jsonWith('sent')});
