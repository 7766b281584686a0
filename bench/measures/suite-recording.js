const {timingSuites} = require('../support/suite-time');

exports.title = 'milliseconds of a whole process that records tests of five HTTPS calls';

exports.run = timingSuites({
  '200 tests, fetch': {tests: 200, client: 'fetch', rounds: 5, floor: true},
});
