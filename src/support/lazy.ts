/** Defers `create` to the first call. Modules load this way through `require`, as Jest refuses `import()`. */
export function lazy<T>(create: () => T): () => T {
  let created: {value: T} | undefined;
  return () => (created ??= {value: create()}).value;
}

/** A module's functions by name, without loading it until one is called. */
export function deferred<Module>(load: () => Module): Module {
  const call = (name: string, args: unknown[]): unknown =>
    (load() as Record<string, (...args: unknown[]) => unknown>)[name](...args);
  return new Proxy(
    {},
    {
      get:
        (_, name: string) =>
        (...args: unknown[]) =>
          call(name, args),
    },
  ) as Module;
}
