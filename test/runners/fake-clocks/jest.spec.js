const runScenario = require('./scenario');

const {legacyFakeTimers, enableGlobally} = JSON.parse(process.env.FAKE_CLOCK_CASE).fakeTimers ?? {};

function install(now) {
  if (!enableGlobally) jest.useFakeTimers({legacyFakeTimers});
  if (!legacyFakeTimers) jest.setSystemTime(now);
}

test(
  'the scenario',
  () => runScenario({install, advance: jest.advanceTimersByTime, fakesDate: !legacyFakeTimers}),
  40_000,
);
