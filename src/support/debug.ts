import type DebugModule from 'debug';
import type {Debugger} from 'debug';
import {lazyModule} from './lazy';

const debugModule = lazyModule<typeof DebugModule>('debug');

/** The `DEBUG=hcp:*` channel for `area`. Without DEBUG the package is not even loaded. */
export function debugChannel(area: string): Debugger | undefined {
  if (!process.env.DEBUG) return undefined;
  const channel = debugModule()(`hcp:${area}`);
  return channel.enabled ? channel : undefined;
}
