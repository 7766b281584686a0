const {timingSuites} = require('../support/suite-time');

exports.title = 'milliseconds of a whole process that replays tests of five HTTPS calls';

exports.run = timingSuites({
  '1 test, fetch': {tests: 1, client: 'fetch', replays: true, floor: true, rounds: 21},
  '1 test, axios': {tests: 1, client: 'axios', replays: true, rounds: 21},
  '200 tests, fetch': {tests: 200, client: 'fetch', replays: true, floor: true, rounds: 5},
  '200 tests, axios': {tests: 200, client: 'axios', replays: true, rounds: 5},
});
