const sinon = require('sinon');
const runScenario = require('./scenario');

// Stays so if the process runs out of work before the scenario ends.
process.exitCode = 1;
let clock;
runScenario({
  install: now => (clock = sinon.useFakeTimers({now})),
  advance: milliseconds => clock.tick(milliseconds),
}).then(() => (process.exitCode = 0));
