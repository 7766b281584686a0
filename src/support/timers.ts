/* oxlint-disable no-restricted-imports */
import timers from 'node:timers';
import {scheduler} from 'node:timers/promises';
import {runInThisContext} from 'node:vm';
import {findTimeoutClass, type TimeoutClass} from './internals/timers';

/* Timers that run in real time, whatever a test has done to Node's, before this file loaded or since. */

type Schedule = <Args extends unknown[]>(
  callback: (...args: Args) => void,
  milliseconds: number,
  ...args: Args
) => NodeJS.Timeout;

let Timeout: TimeoutClass | undefined;

/** Under Jest, `process` is a copy. */
export const hostProcess = runInThisContext('process') as NodeJS.Process;

export const hostGlobal = runInThisContext('globalThis') as typeof globalThis;

function scheduleWith(fallback: Schedule, {repeats}: {repeats: boolean}): Schedule {
  return (callback, milliseconds, ...args) => {
    Timeout ??= findTimeoutClass();
    if (!Timeout) return fallback(callback, milliseconds, ...args);
    return new Timeout(() => callback(...args), milliseconds, undefined, repeats, true).refresh();
  };
}

export const setTimeout = scheduleWith(timers.setTimeout, {repeats: false});
export const setInterval = scheduleWith(timers.setInterval, {repeats: true});
export const clearTimeout = (timer: NodeJS.Timeout | undefined): void => void timer?.close();
export const clearInterval = clearTimeout;

/** `scheduler.yield` is the one way to an immediate that no fake replaces. */
export const nextTurn = (): Promise<void> => scheduler.yield();

export function setImmediate<Args extends unknown[]>(callback: (...args: Args) => void, ...args: Args): void {
  void nextTurn().then(() => callback(...args));
}

/** The one that Node's own streams use. Where that is faked, `releaseHeldTicks` keeps it going. */
export const nextTick = (callback: () => void): void => hostProcess.nextTick(callback);

/** Rejects as `node:timers/promises` does, if `signal` aborts first. */
export function sleep(milliseconds: number, signal?: AbortSignal): Promise<undefined> {
  return new Promise((resolve, reject) => {
    const onAbort = (): void => {
      clearTimeout(timer);
      const error = new Error('The operation was aborted', {cause: signal?.reason});
      reject(Object.assign(error, {name: 'AbortError', code: 'ABORT_ERR'}));
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener('abort', onAbort);
      resolve(undefined);
    }, milliseconds);
    if (signal?.aborted) onAbort();
    else signal?.addEventListener('abort', onAbort, {once: true});
  });
}

/** Gives `undefined` if `promise` takes longer. */
export function within<T>(milliseconds: number, promise: Promise<T>): Promise<T | undefined> {
  if (milliseconds === Infinity) return promise;
  const timer = new AbortController();
  return Promise.race([promise, sleep(milliseconds, timer.signal)]).finally(() => timer.abort());
}

/** As `AbortSignal.timeout`, which node:test fakes. It does not keep the process alive. */
export function timeoutSignal(milliseconds: number): AbortSignal {
  const controller = new AbortController();
  const abort = (): void =>
    controller.abort(new DOMException('The operation was aborted due to timeout', 'TimeoutError'));
  setTimeout(abort, milliseconds).unref();
  return controller.signal;
}
