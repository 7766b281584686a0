import type * as Net from 'node:net';

/** It runs once `refresh` is called. */
export type TimeoutClass = new (
  callback: (...args: never[]) => void,
  milliseconds: number,
  args: unknown[] | undefined,
  repeats: boolean,
  keepsProcessAlive: boolean,
) => NodeJS.Timeout;

/**
 * The class behind `setTimeout`. node:test and sinon replace every public way to it, in `node:timers` too, but a
 * socket makes its idle timer directly.
 */
export function findTimeoutClass(): TimeoutClass | undefined {
  // oxlint-disable-next-line typescript/no-require-imports -- network-modules.ts must be the first to load it
  const {Socket} = require('node:net') as typeof Net;
  const socket = new Socket().setTimeout(1);
  const key = Object.getOwnPropertySymbols(socket).find(symbol => symbol.description === 'timeout');
  const timer = key && (Reflect.get(socket, key) as NodeJS.Timeout | null);
  return timer?.close().constructor as TimeoutClass | undefined;
}
