// Node's network modules keep whatever `node:timers` holds as they load. With a fake from sinon, Vitest or node:test,
// HTTP/2 would never send trailers or close a stream. So this runs first, and loads them with real timers.

// oxlint-disable-next-line no-restricted-imports -- to see whether it is faked
import timers from 'node:timers';
import {lazyModule} from './lazy';
import {withRealTimers} from './lend-timers';

const NETWORK_MODULES = ['node:net', 'node:tls', 'node:http', 'node:https', 'node:http2'];

/** To take a real one for a fake only costs the time to load modules that may not be needed. */
const isNodesOwn = (schedule: unknown): boolean => /new (Timeout|Immediate)\(/.test(String(schedule));

if (![timers.setTimeout, timers.setInterval, timers.setImmediate].every(isNodesOwn)) {
  withRealTimers(timers, () => NETWORK_MODULES.forEach(name => lazyModule(name)()));
}
