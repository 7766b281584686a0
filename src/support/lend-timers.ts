import {clearInterval, clearTimeout, setImmediate, setInterval, setTimeout} from './timers';

const REAL = {setTimeout, clearTimeout, setInterval, clearInterval, setImmediate};

/** For code of others that takes its timers from `holder`: it finds real ones there until `work` returns. */
export function withRealTimers<T>(holder: Record<keyof typeof REAL, unknown>, work: () => T): T {
  const before = Object.fromEntries(Object.keys(REAL).map(name => [name, Reflect.get(holder, name)]));
  Object.assign(holder, REAL);
  try {
    return work();
  } finally {
    Object.assign(holder, before);
  }
}
