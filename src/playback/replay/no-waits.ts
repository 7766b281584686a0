import type {Retouch} from './retouch';

const WAITS = new Set(['retry-after', 'retry-after-ms', 'x-ms-retry-after-ms']);

/** For headers: tells a client to try again at once. */
export const withoutWait: Retouch['header'] = (name, value) => (WAITS.has(name) ? '0' : value);
