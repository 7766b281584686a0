const {test} = require('node:test');
const runScenario = require('./scenario');

test('the scenario', ({mock: {timers}}) =>
  runScenario({install: now => timers.enable({now}), advance: milliseconds => timers.tick(milliseconds)}));
