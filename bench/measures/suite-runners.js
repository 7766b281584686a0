const {timingSuites} = require('../support/suite-time');

exports.title = 'milliseconds of a test runner that replays tests of five HTTPS calls by fetch';

const replay = {client: 'fetch', replays: true};

exports.run = timingSuites({
  'mocha, 1 test': {...replay, runner: 'mocha', tests: 1, rounds: 11},
  'mocha, 200 tests': {...replay, runner: 'mocha', tests: 200, rounds: 5},
  'Jest, 1 test': {...replay, runner: 'jest', tests: 1, rounds: 11},
  'Jest, 200 tests': {...replay, runner: 'jest', tests: 200, rounds: 5},
});
