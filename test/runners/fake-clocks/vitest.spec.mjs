import {createRequire} from 'node:module';
import {test, vi} from 'vitest';

const runScenario = createRequire(import.meta.url)('./scenario');

test(
  'the scenario',
  () => runScenario({install: now => vi.useFakeTimers({now}), advance: vi.advanceTimersByTime}),
  40_000,
);
