// oxlint-disable-next-line no-restricted-imports -- to see whether it is faked
import timers from 'node:timers';
import {withRealTimers} from './lend-timers';

const NETWORK_MODULES = ['node:net', 'node:tls', 'node:http', 'node:https', 'node:http2'];

/** To take a real one for a fake only costs the time to load modules that may not be needed. */
const isNodesOwn = (schedule: unknown): boolean => /new (Timeout|Immediate)\(/.test(String(schedule));

/**
 * Node's network modules keep whatever `node:timers` holds as they load. With a fake from sinon, Vitest or node:test,
 * HTTP/2 would never send trailers or close a stream. So if there are fakes, this loads them with real timers.
 */
export function shieldNetworkModules(): void {
  if ([timers.setTimeout, timers.setInterval, timers.setImmediate].every(isNodesOwn)) return;
  // oxlint-disable-next-line typescript/no-require-imports
  withRealTimers(timers, () => NETWORK_MODULES.forEach(name => require(name)));
}

// For the package's own imports: index.ts lists this file first.
shieldNetworkModules();
