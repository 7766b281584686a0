import type DebugModule from 'debug';
import type {Debugger} from 'debug';

/** The `DEBUG=hcp:*` channel for `area`. Without DEBUG the package is not even loaded. */
export function debugChannel(area: string): Debugger | undefined {
  if (!process.env.DEBUG) return undefined;
  // oxlint-disable-next-line typescript/no-require-imports -- lazyModule would add its files to every child's preload
  const channel = (require('debug') as typeof DebugModule)(`hcp:${area}`);
  return channel.enabled ? channel : undefined;
}
