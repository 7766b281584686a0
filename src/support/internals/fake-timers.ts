type NextTick = NodeJS.Process['nextTick'];

/** A clock of @sinonjs/fake-timers, which sinon and Vitest use. Each of its fakes calls the method of its name. */
interface FakeClock {
  nextTick: NextTick;
  /** The function that it replaced. */
  _nextTick?: NextTick;
  runMicrotasks(): void;
}

/** If `nextTick` is such a clock's fake, runs what it holds, and has it pass later calls on to the real one. */
export function letTicksThrough(nextTick: NextTick): void {
  const {clock} = nextTick as {clock?: FakeClock};
  const real = clock?._nextTick;
  if (!real || clock.nextTick === real) return;
  clock.nextTick = real;
  clock.runMicrotasks();
}
