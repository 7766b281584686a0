type Method = (this: unknown, ...args: unknown[]) => unknown;
export type Undo = () => void;

/** Puts `around` in front of a method. It must do nothing once undone: callers may keep it. */
export function patch<Self>(
  owner: Self,
  name: string,
  around: (proceed: (...args: unknown[]) => unknown, args: unknown[], self: Self) => unknown,
): Undo {
  const methods = owner as Record<string, Method>;
  const original = methods[name];
  const patched: Method = function (...args) {
    return around((...passed) => original.apply(this, passed), args, this as Self);
  };
  // Keeps the name, and extras such as `util.promisify.custom`.
  const {prototype: _, ...properties} = Object.getOwnPropertyDescriptors(original);
  methods[name] = Object.defineProperties(patched, properties);
  return () => {
    // Restoring underneath another library's patch would remove that one too.
    if (methods[name] === patched) methods[name] = original;
  };
}
