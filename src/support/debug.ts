import type {Debugger} from 'debug';

/** The `DEBUG=hcp:*` channel for `area`. Without DEBUG the package is not even loaded. */
export function debugChannel(area: string): Debugger | undefined {
  if (!process.env.DEBUG) return undefined;
  const channel = (require('debug') as typeof import('debug'))(`hcp:${area}`);
  return channel.enabled ? channel : undefined;
}
