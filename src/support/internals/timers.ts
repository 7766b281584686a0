import type * as Net from 'node:net';
import {lazyModule} from '../lazy';

/** Not yet: network-modules.ts must be the first to load it. */
const net = lazyModule<typeof Net>('node:net');

/** It runs once `refresh` is called. */
type TimeoutClass = new (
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
  const socket = new (net().Socket)().setTimeout(1);
  const key = Object.getOwnPropertySymbols(socket).find(symbol => symbol.description === 'timeout');
  const timer = key && (Reflect.get(socket, key) as NodeJS.Timeout | null);
  return timer?.close().constructor as TimeoutClass | undefined;
}
