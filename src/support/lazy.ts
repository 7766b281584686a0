import {shieldNetworkModules} from './network-modules';

/** Defers `create` to the first call. */
export function lazy<T>(create: () => T): () => T {
  let created: {value: T} | undefined;
  return () => (created ??= {value: create()}).value;
}

/**
 * Loads a package, or a module by its absolute path, on first use. It goes through `require`, as Jest refuses
 * `import()`. Take `Module` from an `import type * as`, so that the linter sees the import too.
 */
export const lazyModule = <Module>(id: string): (() => Module) =>
  lazy(() => {
    shieldNetworkModules();
    // oxlint-disable-next-line typescript/no-require-imports
    return require(id) as Module;
  });

/** A module's functions by name, without loading it until one is called. */
export function lazyFunctions<Module>(id: string): Module {
  const load = lazyModule<Record<string, (...args: unknown[]) => unknown>>(id);
  const functionNamed =
    (name: string) =>
    (...args: unknown[]) =>
      load()[name](...args);
  return new Proxy({}, {get: (_, name: string) => functionNamed(name)}) as Module;
}
