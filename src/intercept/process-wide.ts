import net from 'node:net';

/**
 * One value for the whole process, whichever copy of this package asks. It hangs on a core module
 * because Jest gives each test file its own globals and module cache, but the same core modules.
 */
export function processWide<T>(name: string, create: () => T): T {
  const holder = net as unknown as Record<symbol, T | undefined>;
  const key = Symbol.for(`http-caching-proxy.${name}`);
  if (!holder[key]) Object.defineProperty(holder, key, {value: create()});
  return holder[key] as T;
}
