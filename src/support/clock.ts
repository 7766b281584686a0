import {runInNewContext} from 'node:vm';

/* The real time, whatever a test has done to the clock, before this file loaded or since. See also timers.ts. */

/* oxlint-disable no-restricted-globals */

/** A bound function or a proxy also says "native code", but under no name. */
const isBuiltIn = (value: unknown, name: string): boolean =>
  Function.prototype.toString.call(value).startsWith(`function ${name}() { [native code]`);

/** A new context has built-ins that nobody has touched, but takes a millisecond to make. */
const RealDate =
  isBuiltIn(Date, 'Date') && isBuiltIn(Date.now, 'now') ? Date : (runInNewContext('Date') as DateConstructor);

/** Fake clocks replace `performance.now` and `process.hrtime`, and leave this view of the same counter alone. */
const uptime = process.uptime.bind(process);

/** Milliseconds since 1970. */
export const now: () => number = RealDate.now;

/** Milliseconds for measuring a duration: unlike `now`, it never jumps. */
export const monotonicNow = (): number => uptime() * 1000;

export const dateAt = (time: number): Date => new RealDate(time);

/** Milliseconds since 1970, or NaN. */
export const parseDate: (text: string) => number = RealDate.parse;
