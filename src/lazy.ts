/** Defers `create` to the first call. Modules load this way through `require`, as Jest refuses `import()`. */
export function lazy<T>(create: () => T): () => T {
  let created: {value: T} | undefined;
  return () => (created ??= {value: create()}).value;
}
